"""A price-time matching engine for one option class, which writes the `events` log as it goes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...contract.terms import Terms
from .away import AwayMarkets
from .book import BUY, SELL, SIDE_NAMES, Book, Order
from .listings import Instrument, OptionClass, Strategy

_STEP_NS = 140  # what the engine spends on each row


class Engine:
    def __init__(
        self, option_class: OptionClass, terms: Terms, away: AwayMarkets, order_ids: Iterator[int]
    ) -> None:
        self.rows: list[dict[str, Any]] = []
        self.now = 0
        self.books: dict[Instrument, Book] = defaultdict(Book)
        self.contracts_hit: dict[str, int] = defaultdict(int)  # by MPID, since its last purge
        self._class, self._terms, self._away, self._order_ids = option_class, terms, away, order_ids
        self._resting: dict[int | None, Order] = {}
        self._quotes: dict[tuple[str, Instrument, int], Order] = {}

    def is_resting(self, order: Order) -> bool:
        return self._resting.get(order.order_id) is order

    def submit(self, order: Order) -> None:
        """Take an order, a quote or a cancel/replace."""
        if order.type == "quote":
            if fault := self._technical_fault(order):
                self._reject(order, fault)
                return
            self._withdraw_quote(order)
            self._quotes[order.mpid, order.instrument, order.sign] = order
        if order.order_id is None:
            order.order_id = next(self._order_ids)
        elif replaced := self._resting.get(order.order_id):
            self._remove(replaced)
        else:
            self._reject(order, "too_late_to_replace")
            return
        order.left = order.qty
        order.book_price, display_price = self._managed_prices(order)
        rests = order.tif in ("day", "gtc")
        self._log(
            "order",
            **_as_sent(order),
            order_id=order.order_id,
            book_price=order.book_price if rests and order.book_price != order.price else None,
            display_price=display_price if rests else None,
            displayed=None if order.displayed else False,
            passive=order.passive or None,
        )
        if not order.passive:
            self._match(order)
        if rests:
            self._rest(order)

    def cancel(self, order: Order, **sent: str | int) -> None:
        """Cancel what is left, if anything is. Unless a member `sent` it, it is the engine's own doing."""
        self._remove(order)
        self._log("cancel", symbol=order.instrument.symbol, order_id=order.order_id, **sent)

    def purge(self, mpid: str, reason: str, **sent: str | int) -> None:
        """Remove all of an MPID's quotes."""
        for quote in self._quotes.values():
            if quote.mpid == mpid:
                self._remove(quote)
        self.contracts_hit[mpid] = 0
        self._log("purge", mpid=mpid, reason=reason, **sent)

    def cross_at_opening(self, buy: Order, sell: Order) -> None:
        """Match two orders for the opening auction, at the buyer's price."""
        self._trade(buy.instrument, sell, buy, buy.book_price, min(buy.qty, sell.qty), type="auction")

    def follow_away_markets(self) -> None:
        """Move each managed order toward its limit, as far as the away markets now allow."""
        for order in [order for order in self._resting.values() if order.book_price != order.price]:
            book_price, display_price = self._managed_prices(order)
            if self.is_resting(order) and order.sign * book_price > order.sign * order.book_price:
                self._remove(order)
                order.book_price = book_price
                self._log(
                    "reprice",
                    symbol=order.instrument.symbol,
                    order_id=order.order_id,
                    book_price=book_price,
                    display_price=display_price,
                )
                self._match(order)
                self._rest(order)

    def _managed_prices(self, order: Order) -> tuple[int, int | None]:
        """The book price, and the display price if it differs.

        Only a sweep may trade through the away markets. Anything else that reaches their price is ranked
        there and shown a step back, so that the markets do not lock.
        """
        away = self._away.best(order.instrument, -order.sign)
        if order.price is not None and (
            away is None or order.tif == "iso" or order.sign * order.price < order.sign * away
        ):
            return order.price, None
        assert away is not None, "market orders are for series, which the away markets always quote"
        return away, order.instrument.rounded(away - order.sign, order.sign)

    def _match(self, order: Order) -> None:
        while order.left:
            resting = self.books[order.instrument].best(-order.sign)
            if resting and order.sign * resting.book_price > order.sign * order.book_price:
                resting = None
            if self._leg_in(order, resting.book_price if resting else order.book_price):
                continue
            if resting is None:
                return
            if resting.firm is order.firm:  # self-trade protection
                self.cancel(resting)
                continue
            qty = min(order.left, resting.left)
            self._trade(order.instrument, resting, order, resting.book_price, qty)
            order.left -= qty

    def _leg_in(self, order: Order, worst_price: int) -> bool:
        """Trade a complex order with the best order in each leg, if their net price is good enough."""
        strategy = order.instrument
        if not isinstance(strategy, Strategy) or strategy.shares:
            return False
        legs = []
        for series, ratio in strategy.legs:
            sign = order.sign * (BUY if ratio > 0 else SELL)
            resting, away = self.books[series].best(-sign), self._away.best(series, -sign)
            if resting is None or resting.firm is order.firm:
                return False
            if away is not None and sign * resting.book_price > sign * away:
                return False
            legs.append((resting, ratio))
        net_price = sum(ratio * resting.book_price for resting, ratio in legs)
        qty = min(order.left, *(resting.left // abs(ratio) for resting, ratio in legs))
        if not qty or order.sign * net_price > order.sign * worst_price:
            return False
        for resting, ratio in legs:
            self._trade(resting.instrument, resting, order, resting.book_price, qty * abs(ratio))
        self._log("trade", symbol=strategy.symbol, taker_id=order.order_id, price=net_price, qty=qty)
        order.left -= qty
        return True

    def _trade(
        self, instrument: Instrument, resting: Order, taker: Order, price: int, qty: int, **columns: str
    ) -> None:
        ids = {"order_id": resting.order_id, "taker_id": taker.order_id}
        self._log("trade", symbol=instrument.symbol, price=price, qty=qty, **ids, **columns)
        resting.left -= qty
        if resting.type == "quote":
            self.contracts_hit[resting.mpid] += qty
        if not resting.left:
            self._remove(resting)

    def _technical_fault(self, quote: Order) -> str | None:
        assert quote.price is not None
        if quote.qty < self._class.min_quote_size:
            return "min_size"
        if quote.price > self._class.max_price:
            return "max_price"
        return "increment" if quote.price % quote.instrument.step(quote.price) else None

    def _reject(self, order: Order, reason: str) -> None:
        if order.type == "quote" and self._terms.rejects_cancel_quotes:
            self._withdraw_quote(order)
        self._log("reject", **_as_sent(order), reason=reason)

    def _withdraw_quote(self, successor: Order) -> None:
        if quote := self._quotes.pop((successor.mpid, successor.instrument, successor.sign), None):
            self._remove(quote)

    def _rest(self, order: Order) -> None:
        if order.left:
            self._resting[order.order_id] = order
            self.books[order.instrument].add(order)

    def _remove(self, order: Order) -> None:
        if self.is_resting(order):
            del self._resting[order.order_id]
            self.books[order.instrument].remove(order)

    def _log(self, event: str, **columns: Any) -> None:
        columns.update(seq=len(self.rows) + 1, event=event, system_ts=self.now, underlying=self._class.ticker)
        self.rows.append(columns)
        self.now += _STEP_NS


def _as_sent(order: Order) -> dict[str, Any]:
    return {
        "network_ts": order.network_ts,
        "symbol": order.instrument.symbol,
        "mpid": order.mpid,
        "client_ref": order.client_ref,
        "origin": order.firm.origin,
        "type": order.type,
        "tif": order.tif,
        "side": SIDE_NAMES[order.sign],
        "price": order.price,
        "qty": order.qty,
    }
