"""Writes another venue's activity as an `events` log, keeping the book that the log implies.

Whatever a source leaves out, the log stays valid: every trade finds its resting order with enough size,
and is within its limit.
"""

import heapq
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from ...contract.column import PRICE_DECIMALS, TICKS_PER_DOLLAR
from ...errors import InputError
from ...tables.inputs import EVENTS

ANONYMOUS = "ANON"  # the member, and the MPID, of every order whose sender is not known
_OTHER_SIDE = {"buy": "sell", "sell": "buy"}
_SIGN = {"buy": 1, "sell": -1}
_NANOS_PER_TICK = 10**9 // TICKS_PER_DOLLAR
ROWS_PER_PART = 200_000


@dataclass(slots=True)
class Order:
    """An `order` row. Once placed, `qty` is the size left."""

    order_id: str
    side: str
    price: int | None
    qty: int
    network_ts: int
    mpid: str = ANONYMOUS
    client_ref: str | None = None  # by default the order's id
    type: str = "limit"
    tif: str = "day"
    displayed: bool = True
    passive: bool = False

    @property
    def can_rest(self) -> bool:
        return self.price is not None and self.qty > 0 and self.tif in ("day", "gtc")

    def reaches(self, price: int) -> bool:
        """Whether a trade at this price is within its limit."""
        return self.price is None or _SIGN[self.side] * (self.price - price) >= 0


@dataclass
class Transcript:
    """Rows go to Parquet parts in `scratch`, so memory holds only the open orders."""

    scratch: Path
    price_multiplier: int = 1
    parts: list[Path] = field(default_factory=list)
    rows: int = 0
    first_ts: int | None = None  # of the day's own events, so not of orders carried over
    last_ts: int = 0
    member_of_mpid: dict[str, str] = field(default_factory=dict)
    spreads: set[str] = field(default_factory=set)  # the symbols that have had a negative price
    notes: Counter[str] = field(default_factory=Counter)  # what could not be carried over as it was
    _books: dict[str, "Book"] = field(default_factory=dict)
    _buffer: list[dict[str, Any]] = field(default_factory=list)

    def has_book(self, symbol: str) -> bool:
        return symbol in self._books

    def book(self, symbol: str) -> "Book":
        if symbol not in self._books:
            self._books[symbol] = Book(symbol, self)
        return self._books[symbol]

    def ticks(self, nanos: int) -> int:
        """A price in billionths as the log's ten-thousandths. It is never rounded."""
        ticks, remainder = divmod(nanos * self.price_multiplier, _NANOS_PER_TICK)
        if remainder:
            needed = next(10**power for power in range(1, 6) if nanos * 10**power % _NANOS_PER_TICK == 0)
            whole, billionths = divmod(abs(nanos), 10**9)
            raise InputError(
                f"the price {'-' * (nanos < 0)}{whole}.{f'{billionths:09}'.rstrip('0')} has more than "
                f"{PRICE_DECIMALS} decimals; import with --multiply-prices {needed} or more"
            )
        return ticks

    def write(self, row: dict[str, Any]) -> None:
        self.rows += 1
        row["seq"] = self.rows
        if row.get("tif") != "gtc":
            earliest = row.get("network_ts", row["system_ts"])
            self.first_ts = min(earliest, earliest if self.first_ts is None else self.first_ts)
            self.last_ts = max(row["system_ts"], self.last_ts)
        if (row.get("price") or 0) < 0 and row["event"] != "reject":
            self.spreads.add(row["symbol"])
        self._buffer.append(row)
        if len(self._buffer) >= ROWS_PER_PART:
            self.flush()

    def flush(self) -> None:
        if self._buffer:
            self.parts.append(self.scratch / f"part-{len(self.parts) + 1:05}.parquet")
            pl.DataFrame(self._buffer, EVENTS.schema).write_parquet(self.parts[-1], compression="lz4")
            self._buffer.clear()


class Book:
    """One instrument, which the log treats as an underlying of its own."""

    def __init__(self, symbol: str, transcript: Transcript) -> None:
        self._network_ts = self._system_ts = 0
        self.orders: dict[str, Order] = {}
        self._symbol, self._transcript = symbol, transcript
        self._quote_ids: dict[tuple[str, str], str] = {}  # by MPID and side
        # By side, heaps of the prices at which orders have rested, best first; and how many rest there now.
        self._ranks: dict[str, list[int]] = {"buy": [], "sell": []}
        self._orders_at: dict[tuple[str, int], int] = defaultdict(int)

    def set_clocks(self, network_ts: int, system_ts: int) -> None:
        """The times of what happens next. Orders that the exchange makes take both; other rows the second."""
        self._network_ts, self._system_ts = network_ts, system_ts

    def invent_id(self) -> str:
        """An id for an order that the source does not name, unique if that order is the next row."""
        return f"x{self._transcript.rows + 1}"

    def place(self, order: Order) -> None:
        """Log an order, in place of any that has its id."""
        self._forget(order.order_id)
        if order.type == "quote":
            self._forget(self._quote_ids.get((order.mpid, order.side), ""))
            self._quote_ids[order.mpid, order.side] = order.order_id
        self._write(
            "order",
            **self._as_sent(order),
            order_id=order.order_id,
            displayed=None if order.displayed else False,
            passive=order.passive or None,
        )
        if order.can_rest and order.price is not None:
            self.orders[order.order_id] = replace(order)
            if (order.side, order.price) not in self._orders_at:
                heapq.heappush(self._ranks[order.side], -_SIGN[order.side] * order.price)
            self._orders_at[order.side, order.price] += 1

    def reject(self, order: Order) -> None:
        # Any reason that is not a technical one keeps Rule 517.02 away from another venue's quotes.
        self._write("reject", **self._as_sent(order), reason="rejected_by_venue")

    def cancel(self, order_id: str) -> None:
        if self._forget(order_id):
            self._write("cancel", order_id=order_id)

    def resize(self, order_id: str, qty: int) -> None:
        """Bring a resting order to the size that the venue shows for it, where the log has another."""
        order = self.orders.get(order_id)
        if order is None or order.qty == qty:
            return
        if qty == 0:
            self.cancel(order_id)
        elif qty < order.qty:
            self._write("cancel", order_id=order_id, qty=order.qty - qty)
            order.qty = qty
        else:
            self.refill(order, qty)

    def refill(self, order: Order, qty: int) -> None:
        """An iceberg's next slice: a new order, made by the exchange."""
        self.place(replace(order, qty=qty, network_ts=self._network_ts, tif="day", passive=True))

    def trade(self, resting_id: str | None, taker_id: str, taker_side: str, price: int, qty: int) -> None:
        """Log a trade. What the book does not show of it is with a hidden order, made up for the purpose."""
        resting = self.orders.get(resting_id or "")
        shown = (
            min(qty, resting.qty) if resting and resting.side != taker_side and resting.reaches(price) else 0
        )
        if resting and shown:
            self._execute(resting.order_id, taker_id, price, shown)
        if qty > shown:
            side = _OTHER_SIDE[taker_side]
            hidden = Order(
                self.invent_id(), side, price, qty - shown, self._network_ts, displayed=False, passive=True
            )
            self.place(hidden)
            self._execute(hidden.order_id, taker_id, price, hidden.qty)
            self._transcript.notes["fills against size that the book did not show"] += 1

    def fill_in_auction(self, order_id: str, price: int, qty: int) -> None:
        """One side of a trade that had no taker."""
        if qty and (order := self.orders.get(order_id)) and order.reaches(price):
            qty = min(qty, order.qty)
            self._write("trade", order_id=order_id, type="auction", price=price, qty=qty)
            self._reduce(order_id, qty)

    def can_fill(self, order: Order, qty: int) -> bool:
        """Whether an order that can rest still has that much on the book."""
        resting = self.orders.get(order.order_id)
        return not order.can_rest or (resting is not None and resting.qty >= qty)

    def crosses(self, order: Order) -> bool:
        """Whether the order's price reaches the best order of the other side."""
        other = _OTHER_SIDE[order.side]
        ranks = self._ranks[other]
        while ranks and not self._orders_at[other, -_SIGN[other] * ranks[0]]:
            del self._orders_at[other, -_SIGN[other] * heapq.heappop(ranks)]
        return bool(ranks) and order.price is not None and _SIGN[order.side] * order.price >= ranks[0]

    def _execute(self, resting_id: str, taker_id: str, price: int, qty: int) -> None:
        self._write("trade", order_id=resting_id, taker_id=taker_id, price=price, qty=qty)
        self._reduce(resting_id, qty)
        self._reduce(taker_id, qty)

    def _reduce(self, order_id: str, qty: int) -> None:
        if order := self.orders.get(order_id):
            order.qty -= qty
            if order.qty <= 0:
                self._forget(order_id)

    def _forget(self, order_id: str) -> bool:
        order = self.orders.pop(order_id, None)
        if order and order.price is not None:
            self._orders_at[order.side, order.price] -= 1
        return order is not None

    def _as_sent(self, order: Order) -> dict[str, Any]:
        self._transcript.member_of_mpid.setdefault(order.mpid, order.mpid)
        return {
            "network_ts": order.network_ts,
            "mpid": order.mpid,
            "client_ref": order.client_ref or order.order_id,
            "origin": "market_maker" if order.type == "quote" else "firm",
            "type": order.type,
            "tif": order.tif,
            "side": order.side,
            "price": order.price,
            "qty": order.qty,
        }

    def _write(self, event: str, **columns: Any) -> None:
        columns.update(event=event, system_ts=self._system_ts, underlying=self._symbol, symbol=self._symbol)
        self._transcript.write(columns)
