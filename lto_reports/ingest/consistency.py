"""Checks of one row against another: the log must tell a story that a matching engine could have told."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from ..market.book import ON_A_BOOK, order_states
from ..market.vocabulary import IS_CONTINUOUS_TRADE, IS_ORDER, IS_TRADE, RESTS, of
from ..rule531.calendar import midnight

_LOST = "is part of the log missing?"


def inconsistencies(events: pl.DataFrame) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """The cause, column and rows of each kind of contradiction among one shard's linked events."""
    trades = events.filter(IS_CONTINUOUS_TRADE)
    order_at, taker_at, book = pl.col("order_at"), pl.col("taker_at"), pl.col("book")
    for column, link in (("order_id", order_at), ("taker_id", taker_at)):
        unknown = trades.filter(pl.col(column).is_not_null(), link.is_null())
        yield f"a trade names an unknown order: no earlier order has this id; {_LOST}", column, unknown

    on_own_symbol = book.eq_missing(of(events, "book", "order_at"))
    yield (
        "a trade is not on its resting order's symbol; is one of the two wrong?",
        "order_id",
        trades.filter(order_at.is_not_null(), ~on_own_symbol),
    )
    yield (
        "an order repeats the id of one on another symbol or side; ids must be unique within an underlying",
        "order_id",
        events.filter(IS_ORDER, order_at.is_not_null()).filter(
            ~on_own_symbol | (pl.col("side") != of(events, "side", "order_at"))
        ),
    )

    trades = trades.filter(order_at.is_not_null(), on_own_symbol)
    states = order_states(events, ON_A_BOOK & pl.col("at").is_in(trades["order_at"].implode()))
    trades = trades.join(
        states["order_at", "at", "size"], on=["order_at", "at"], how="left", maintain_order="left"
    )
    gone = (
        ~of(events.select(rests=RESTS), "rests", "order_at")
        | (of(events, "removed_at", "order_at") < pl.col("at")).fill_null(False)
        | (pl.col("size") + pl.col("qty") <= 0)
    )
    yield (
        "a trade names an order that is not on the book: it never rested, or had already left",
        "order_id",
        trades.filter(gone),
    )
    yield (
        f"a trade is beyond the size left of its resting order; {_LOST}",
        "qty",
        trades.filter(~gone, pl.col("size") < 0),
    )
    yield (
        "a trade is beyond the size of its taker; is a trade logged twice?",
        "qty",
        events.filter(IS_TRADE)
        .filter(book == of(events, "book", "taker_at"))
        .filter(
            IS_CONTINUOUS_TRADE & (pl.col("qty").cum_sum().over("taker_at") > of(events, "qty", "taker_at"))
        ),
    )


def stale_orders(events: pl.DataFrame, trade_date: date) -> pl.DataFrame:
    """Orders dated before the day that follow a row of the day, as one carried over would not."""
    old = pl.col("system_ts") < int(midnight(trade_date).timestamp()) * 10**9
    return events.filter(old & ~old.shift() & (pl.col("underlying") == pl.col("underlying").shift()))
