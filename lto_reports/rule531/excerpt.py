"""The part of a day that can bear on a report. Races are found in this."""

from dataclasses import dataclass

import polars as pl

from .event import EVERY_EVENT, is_outside_auction

IS_ORDER = pl.col("event") == "order"
IS_TRADE = pl.col("event") == "trade"
IS_TRADE_OUTSIDE_AUCTION = IS_TRADE & is_outside_auction(EVERY_EVENT).fill_null(True)
# The taker of such a trade has responded to its resting order, since the engine took it later.
IS_TRADE_WITH_A_RESPONSE = IS_TRADE_OUTSIDE_AUCTION & (pl.col("taker_row") > pl.col("order_row"))


@dataclass(frozen=True)
class Excerpt:
    """It has whole underlyings, since they never interact. `tables.warehouse` declares its tables.

    An order is known by its `row` in `events`, and a series, strategy or stock by the number of its `book`.
    """

    events: pl.DataFrame  # every trade, its two orders, each order that might be a response, and withdrawals
    order_states: pl.DataFrame  # each size and price that a resting order had
    snapshots: pl.DataFrame  # the book as each taker found it
    withdrawals: pl.DataFrame  # what `hits` found
    legs: pl.DataFrame  # for each strategy's `book`: `leg_book`, `leg_type`, `leg_side` and `ratio`

    def look_up(self, column: str, rows: str) -> pl.Expr:
        """`column` of the events whose row numbers are in the column `rows`."""
        return pl.lit(self.events[column]).gather(pl.col(rows))

    def order_type(self, rows: str) -> pl.Expr:
        """The type and time in force of those orders, as in `limit_ioc`."""
        return pl.concat_str(self.look_up("type", rows), self.look_up("tif", rows), separator="_")

    def is_strategy(self, book: pl.Expr) -> pl.Expr:
        """A symbol is a strategy if the day's `strategies` table gives it legs."""
        return book.is_in(self.legs["book"].implode())
