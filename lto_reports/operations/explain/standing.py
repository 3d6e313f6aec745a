"""One symbol's book at one moment, with the rows of the log that made each order what it was.

The engine forgets an order once it has left, and never knew its row. So this applies the same rules, those of
`rule531.book`, to a plain book that remembers.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import polars as pl

from ...jit import EMPTY, NONE
from ...rule531 import book as rules
from ...rule531.event import CANCEL, NO_CODE, ORDER, PURGE, REJECT, REPRICE, TRADE, Event
from ...rule531.reference import ClassRules, DayReference
from ...rule531.rejects import class_rules, classify_reason
from ...tables.inputs import EVENTS

_THE_SYMBOL = NONE + 1


@dataclass(eq=False)
class PlainOrder:
    """It is a `rule531.order.Order`."""

    number: int = NONE
    symbol: int = NONE
    side: int = 0
    mpid: int = NONE
    displayed: bool = True
    limit_price: int = EMPTY
    book_price: int = EMPTY
    display_price: int = EMPTY
    size_left: int = 0
    awaits_withdrawal: bool = False
    book_rank: int = EMPTY
    shown_rank: int = EMPTY
    # By `seq`: the row that sent it, the one that last priced it, and those that have since reduced it.
    sent_by: int = EMPTY
    priced_by: int = EMPTY
    reduced_by: list[int] = field(default_factory=list)


class PlainBook:
    """It is a `rule531.order.Book`, of one symbol. It does not follow hits."""

    def __init__(self) -> None:
        self.by_id: dict[str, PlainOrder] = {}
        self._quotes: dict[tuple[int, int], PlainOrder] = {}

    def at_the_best(self, side: int, *, by_book_price: bool) -> list[PlainOrder]:
        """The orders at this side's best display price, or else at its best book price."""
        ranks = {
            order: order.book_rank if by_book_price else order.shown_rank
            for order in self.by_id.values()
            if order.side == side and order.size_left
        }
        best = max(ranks.values(), default=EMPTY)
        return [order for order, rank in ranks.items() if rank == best != EMPTY]

    def new_order(self, event: Event) -> PlainOrder:
        order = PlainOrder(NONE + 1, event.symbol, event.side, event.mpid, event.displayed, event.price)
        order.sent_by = order.priced_by = event.seq
        return order

    def place(self, order: Any, book_rank: int, shown_rank: int, shown_size: int) -> None:
        order.book_rank, order.shown_rank = book_rank, shown_rank

    def remove(self, order: Any) -> None:
        order.size_left = 0

    def last_quote(self, event: Event, side: int) -> PlainOrder:
        return self._quotes.get((event.mpid, side)) or PlainOrder()

    def set_last_quote(self, event: Event, order: Any) -> None:
        self._quotes[event.mpid, order.side] = order

    def next_quote(self, event: Event, side: int, or_awaiting_withdrawal: bool) -> PlainOrder:
        return self._quotes.pop((event.mpid, side), None) or PlainOrder()

    def await_withdrawal(self, order: Any) -> None:
        pass

    def record_withdrawal(self, order: Any, withdrawal: Event, size: int) -> None:
        pass


def replay(rows: pl.DataFrame, underlying: str, reference: DayReference, *, on_strategy: bool) -> PlainBook:
    """`rows` are the symbol's events and the purges of its whole underlying, in order of `seq`."""
    book = PlainBook()
    [of_the_class] = class_rules([reference.classes.get(underlying, ClassRules())], reference.terms)
    quote_rules = SimpleNamespace(**dict(zip(of_the_class.dtype.names, of_the_class.item(), strict=True)))
    for event in _as_events(rows):
        order, taker = (book.by_id.get(name) or PlainOrder() for name in (event.order_id, event.taker_id))
        sizes = {each: each.size_left for each in (order, taker)}
        if event.kind == ORDER:
            book.by_id[event.order_id] = rules.apply_order(book, event, order)  # type: ignore[assignment]
        elif event.kind == TRADE:
            rules.apply_trade(book, event, order, taker)
        elif event.kind == CANCEL:
            rules.apply_cancel(book, event, order)
        elif event.kind == REPRICE:
            rules.apply_reprice(book, event, order)
            order.priced_by = event.seq
        elif event.kind == REJECT:
            rules.apply_reject(book, event, quote_rules, on_strategy)
        elif event.kind == PURGE:
            rules.apply_purge(book, event)
        for each, size in sizes.items():
            each.reduced_by += [event.seq] * (each.size_left < size)
    return book


def _as_events(rows: pl.DataFrame) -> Iterable[Any]:
    """Each is a `rule531.event.Event`, with its ids."""

    def code(column: str) -> pl.Expr:
        return pl.col(column).cast(EVENTS[column].dtype).to_physical().cast(pl.Int64).fill_null(NO_CODE)

    events = rows.select(
        "seq",
        "order_id",
        "taker_id",
        *map(code, ("type", "tif", "side")),
        pl.col("network_ts", "price", "qty", "book_price", "display_price").fill_null(EMPTY),
        kind=code("event"),
        symbol=pl.when(pl.col("symbol").is_null()).then(NONE).otherwise(_THE_SYMBOL),
        mpid=(pl.col("mpid").cast(pl.String).rank("dense").cast(pl.Int64) + NONE).fill_null(NONE),
        displayed=pl.col("displayed").fill_null(True),
        reason="reason",
    )
    for cells in events.iter_rows(named=True):
        yield SimpleNamespace(**cells | {"reason": classify_reason(cells["reason"])})
