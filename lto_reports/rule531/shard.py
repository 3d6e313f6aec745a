"""A few underlyings' kept rows, which is what races are found in, and the rule's words for them."""

from dataclasses import dataclass

import polars as pl

IS_ORDER = pl.col("event") == "order"
IS_TRADE = pl.col("event") == "trade"
IS_TRADE_OUTSIDE_AUCTION = IS_TRADE & pl.col("type").ne_missing("auction")
IS_DISPLAYED = pl.col("displayed").fill_null(True)
SIDE = pl.col("side").to_physical().cast(pl.Int64)  # `prices.BUY` or `prices.SELL`


@dataclass(frozen=True)
class Shard:
    """The tables are declared in `warehouse_tables`. An order is known by its `row` in `events`."""

    events: pl.DataFrame  # RAW_EVENTS, with `row`
    order_states: pl.DataFrame  # ORDER_STATES
    snapshots: pl.DataFrame  # BOOK_SNAPSHOTS
    withdrawals: pl.DataFrame  # WITHDRAWALS

    def look_up(self, column: str, rows: str) -> pl.Expr:
        """`column` of the events whose row numbers are in the column `rows`."""
        return pl.lit(self.events[column]).gather(pl.col(rows))

    def order_type(self, rows: str) -> pl.Expr:
        """The type and time in force of those orders, as in `limit_ioc`."""
        return pl.concat_str(self.look_up("type", rows), self.look_up("tif", rows), separator="_")
