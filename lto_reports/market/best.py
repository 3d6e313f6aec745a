"""The best bid and offer at given moments, on this exchange and away."""

import numpy as np
import polars as pl

from ..kernels import HIGHEST, LOWEST
from ..kernels.cover import best_covering
from ..kernels.timeline import Timeline
from .vocabulary import IS_BUY, IS_DISPLAYED, ints, keenness, of

QUOTE_COLUMNS = ("bid_price", "bid_size", "ask_price", "ask_size")


def best_displayed(events: pl.DataFrame, states: pl.DataFrame, moments: pl.DataFrame) -> pl.DataFrame:
    """The BBO of each moment's `book`, just before its row `at`."""
    interest = _resting_interest(events, states, moments).filter(IS_DISPLAYED)
    return _best(interest.rename({"display_price": "price"}), moments, "at")


def best_ranked(events: pl.DataFrame, states: pl.DataFrame, moments: pl.DataFrame) -> pl.DataFrame:
    """As `best_displayed`, but by book price. Hidden orders set prices, and add no size."""
    interest = _resting_interest(events, states, moments).with_columns(size=pl.col("size") * IS_DISPLAYED)
    return _best(interest.rename({"book_price": "price"}), moments, "at")


def best_away(quotes: pl.DataFrame, moments: pl.DataFrame) -> pl.DataFrame:
    """The ABBO of each moment's `book` at its `ts`. `quotes` are sorted by book, market and time."""
    book, market = pl.col("book"), pl.col("market")
    superseded = (book.shift(-1) == book) & market.shift(-1).eq_missing(market)
    spans = quotes.with_columns(stop=pl.when(superseded).then(pl.col("ts").shift(-1)).otherwise(HIGHEST))
    interest = pl.concat(
        spans.select(
            "book", "stop", start="ts", side=pl.lit(side), price=f"{name}_price", size=f"{name}_size"
        )
        for side, name in (("buy", "bid"), ("sell", "ask"))
    )
    return _best(interest.filter(pl.col("price").is_not_null(), pl.col("size") > 0), moments, "ts")


def _resting_interest(events: pl.DataFrame, states: pl.DataFrame, moments: pl.DataFrame) -> pl.DataFrame:
    return (
        states.filter(pl.col("size") > 0)
        .select(
            "book_price",
            "display_price",
            "size",
            *(of(events, column, "order_at") for column in ("book", "side", "displayed")),
            start=pl.col("at") + 1,
            stop=pl.col("until_at") + 1,
        )
        .filter(pl.col("book").is_in(moments["book"].unique().implode()))
    )


def _best(interest: pl.DataFrame, moments: pl.DataFrame, clock: str) -> pl.DataFrame:
    """`QUOTE_COLUMNS` for each moment in turn, from interest that stands from `start` until before `stop`."""
    books, times = ints(moments, "book", clock)
    order = np.lexsort((times, books))
    book_count = int(max(books.max(initial=0), ints(interest, "book")[0].max(initial=0))) + 1
    timeline = Timeline(books[order], times[order], book_count)
    columns = []
    for name, on_side, sign in (("bid", IS_BUY, 1), ("ask", ~IS_BUY, -1)):
        book, start, stop, rank, size = ints(
            interest.filter(on_side), "book", "start", "stop", keenness(pl.col("price")), "size"
        )
        best, total = np.empty((2, len(order)), np.int64)
        best[order], total[order] = best_covering(
            timeline.before(book, start), timeline.before(book, stop), rank, size, len(order)
        )
        empty = pl.Series(best == LOWEST)
        columns.append(pl.Series(f"{name}_price", best * sign).set(empty, None))
        columns.append(pl.Series(f"{name}_size", total).set(empty, None))
    return pl.DataFrame(columns)
