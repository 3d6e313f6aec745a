"""The messages of the HFT-Races research code (Aquilina, Budish and O'Neill) as events.

A file has what members sent to the gateway and what the engine answered. An order's `network_ts` is the time
of the request; its `system_ts`, and its place in the log, are those of the first answer.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from ...errors import InputError
from .transcript import Book, Order, Transcript

Message = dict[str, Any]

_SIDES = {"Bid": "buy", "Ask": "sell"}
_TIFS = {"GoodTill": "day", "IOC": "ioc", "FOK": "fok", "GFA": "opg"}
_REQUESTS = ("New_Order", "New_Quote", "Cancel_Replace_Request")
# The format does not say at what price these rest, or from when.
_UNPRICED_TYPES = ("Stop", "Stop_Limit", "Pegged")


@dataclass
class _Interest:
    """One order through all its replacements, or one side of a user's quote."""

    requests: dict[str | None, Message] = field(default_factory=dict)  # not yet answered, by ClientOrderID
    order: Order | None = None  # as last sent
    is_unpriced: bool = False
    qty_to_take: int = 0  # of that order's trades as a taker, what is still to come


def transcribe(messages: pl.DataFrame, transcript: Transcript) -> None:
    """Write one file's messages, as `read_messages` gives them."""
    users = messages.select("UserID", "FirmID").drop_nulls().unique(maintain_order=True)
    for user, firm in users.iter_rows():
        if (other := transcript.member_of_mpid.setdefault(user, firm)) != firm:
            raise InputError(f"the UserID {user!r} has two FirmIDs, {other!r} and {firm!r}")
    by_symbol = messages.drop_nulls("Symbol").partition_by("Symbol", as_dict=True)
    for (symbol,), its_messages in by_symbol.items():
        if transcript.has_book(symbol):
            raise InputError(f"{symbol!r} is also in an earlier file; import each date on its own")
        _Symbol(its_messages, transcript.book(symbol), transcript).transcribe()


class _Symbol:
    def __init__(self, messages: pl.DataFrame, book: Book, transcript: Transcript) -> None:
        self._messages, self._book, self._transcript = messages, book, transcript
        self._now = 0
        self._interests: dict[tuple[str, str], _Interest] = defaultdict(_Interest)
        self._used_ids: dict[str, _Interest] = {}
        # A trade's two reports leave by different gateways, so other messages can come between them.
        self._reports_of_trade: dict[object, list[Message]] = defaultdict(list)
        self._qty_to_take: Counter[tuple[str, str, str | None]] = Counter()
        for report in messages.filter(ExecType="Order_Executed").iter_rows(named=True):
            self._reports_of_trade[_trade_key(report)].append(report)
            if _is_taking(report):
                self._qty_to_take[_request_key(report)] += report["ExecutedQty"]

    def transcribe(self) -> None:
        for message in self._messages.iter_rows(named=True):
            self._now = message["MessageTimestamp"]
            self._book.set_clocks(self._now, self._now)
            try:
                self._take(message)
            except InputError as error:
                raise InputError(f"row {message['row']}: {error}") from None
        requests = (
            request for interest in self._interests.values() for request in interest.requests.values()
        )
        if unanswered := sum(request["MessageType"] == "New_Order" for request in requests):
            self._transcript.notes["new orders that the engine never answered, left out"] += unanswered

    def _take(self, message: Message) -> None:
        kind, outcome = message["MessageType"], message["ExecType"]
        if outcome == "Order_Executed":
            self._trade(self._reports_of_trade.pop(_trade_key(message), []))
            return
        refused = kind in ("Other_Reject", "Cancel_Reject") or outcome == "Order_Rejected"
        # A quote is sent, and rejected, as a whole.
        both_sides = message["Side"] is None or kind == "New_Quote" or refused
        for side in _SIDES if both_sides else [message["Side"]]:
            interest = self._interests[message["UniqueOrderID"], side]
            if kind in _REQUESTS:
                interest.requests[message["ClientOrderID"]] = message
            elif refused:
                request = interest.requests.pop(message["ClientOrderID"], None)
                if request and (order := self._as_sent(request, side, interest)):
                    self._book.reject(order)
            elif kind == "Execution_Report":
                self._answer(message, side, interest)

    def _answer(self, report: Message, side: str, interest: _Interest) -> None:
        ends = report["ExecType"] in ("Order_Cancelled", "Order_Expired", "Order_Suspended")
        # A cancel that finds the order resting is about that order, not about a request behind it.
        if not (report["ExecType"] == "Order_Cancelled" and self._is_resting(interest)):
            self._enter(report, side, interest)
        if ends and interest.order:
            self._book.cancel(interest.order.order_id)
        else:
            self._settle(report, interest)

    def _enter(self, report: Message, side: str, interest: _Interest) -> None:
        """Log the request that this report answers, if it is the first answer."""
        request = interest.requests.pop(report["ClientOrderID"], None)
        if request is None:
            return
        interest.is_unpriced |= request["OrderType"] in _UNPRICED_TYPES
        if interest.is_unpriced:
            self._transcript.notes["stop and pegged orders, which appear only when they trade"] += 1
            return
        order = self._as_sent(request, side, interest)
        if interest.order and (order is None or report["MEOrderID"] != interest.order.order_id):
            self._book.cancel(interest.order.order_id)
        if order is None:
            return
        if request["MessageType"] == "Cancel_Replace_Request" and report["LeavesQty"]:
            order.qty = report["LeavesQty"] + (report["ExecutedQty"] or 0)  # OrderQty counts past fills too
        # UniqueOrderID would name the sender, and other members see this id.
        engine_id = report["MEOrderID"]
        is_its_own = engine_id and self._used_ids.setdefault(engine_id, interest) is interest
        order.order_id = engine_id if is_its_own else self._book.invent_id()
        self._book.place(order)
        interest.order = order
        key = report["UniqueOrderID"], side, report["ClientOrderID"]
        interest.qty_to_take = min(self._qty_to_take[key], order.qty)

    def _as_sent(self, request: Message, side: str, interest: _Interest) -> Order | None:
        """The order that a request makes on one side, still without its id."""
        before = interest.order if request["MessageType"] == "Cancel_Replace_Request" else None
        is_quote = request["MessageType"] == "New_Quote"
        nanos, qty = (
            (request[f"{side}Price"], request[f"{side}Size"])
            if is_quote
            else (request["LimitPrice"], request["OrderQty"])
        )
        is_market = request["OrderType"] == "Market"
        price = None if nanos is None or is_market else self._transcript.ticks(nanos)
        if before:
            price, qty = before.price if price is None else price, qty or before.qty
        on_this_side = is_quote or before or request["Side"] == side
        if not on_this_side or not qty or (price is None and not is_market):
            return None
        return Order(
            "",
            _SIDES[side],
            price,
            qty,
            request["MessageTimestamp"],
            request["UserID"],
            request["ClientOrderID"] or f"row-{request['row']}",
            "quote" if is_quote else "market" if is_market else "limit",
            _TIFS.get(request["TIF"], before.tif if before else "day"),
            displayed=request["DisplayQty"] != 0,
            passive=request["OrderType"] == "Passive_Only" or request["RegularHour"] is False,
        )

    def _trade(self, reports: list[Message]) -> None:
        parties = [(each, self._interests[each["UniqueOrderID"], each["Side"]]) for each in reports]
        parties.sort(key=lambda party: _is_taking(party[0]))  # the resting order came first
        for report, interest in parties:
            if _is_taking(report) or not self._is_resting(interest):
                self._enter(report, report["Side"], interest)
        makers = [interest.order for report, interest in parties if not _is_taking(report)]
        has_taker = len(makers) < len(parties)
        for report, interest in parties:
            price, qty = self._transcript.ticks(report["ExecutedPrice"]), report["ExecutedQty"]
            if _is_taking(report):
                resting_id = makers[0].order_id if makers and makers[0] else None
                taker = self._taker(report, interest, price)
                self._book.trade(resting_id, taker.order_id, taker.side, price, qty)
            elif not has_taker and interest.order:
                self._book.fill_in_auction(interest.order.order_id, price, qty)
        for report, interest in parties:
            self._settle(report, interest)

    def _taker(self, report: Message, interest: _Interest, price: int) -> Order:
        """The order that was sent; or one that stands for a stop or a peg that the engine set off."""
        qty = report["ExecutedQty"]
        self._qty_to_take[_request_key(report)] -= qty
        sent, has_size = interest.order, interest.qty_to_take >= qty
        interest.qty_to_take -= qty if has_size else 0
        if sent and has_size and sent.reaches(price) and self._book.can_fill(sent, qty):
            return sent
        sender = report["UserID"], report["ClientOrderID"]
        order = Order(self._book.invent_id(), _SIDES[report["Side"]], price, qty, self._now, *sender)
        self._book.place(replace(order, tif="ioc", passive=True))
        return order

    def _settle(self, report: Message, interest: _Interest) -> None:
        """Once an order has done taking, leave on the book just what the report says is shown of it."""
        order = interest.order
        if order is None or interest.qty_to_take or report["LeavesQty"] is None:
            return
        shown = min(report["LeavesQty"], report["DisplayQty"] or report["LeavesQty"])
        if self._is_resting(interest):
            self._book.resize(order.order_id, shown)
        elif shown and order.tif == "day" and order.price is not None:
            self._book.refill(order, shown)

    def _is_resting(self, interest: _Interest) -> bool:
        return interest.order is not None and interest.order.order_id in self._book.orders


def _is_taking(report: Message) -> bool:
    return report["TradeInitiator"] == "Aggressive" and not report["AuctionTrade"]


def _request_key(report: Message) -> tuple[str, str, str | None]:
    return report["UniqueOrderID"], report["Side"], report["ClientOrderID"]


def _trade_key(report: Message) -> object:
    return report["TradeMatchID"] or report["row"]
