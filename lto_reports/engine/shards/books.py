"""The symbols that can reach a report: those that traded, and the legs of strategies that did."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ...inputs import symbol_key
from ..containers.names import Lookup


@dataclass(frozen=True)
class Books:
    # In order of `book`: `underlying`, `symbol`, `key` (the symbol unpadded), `is_stock`, `traded`.
    symbols: pl.DataFrame
    # For each strategy's `book`: `leg_book`, `leg_type`, `leg_side`, `ratio`.
    legs: pl.DataFrame

    @classmethod
    def from_trades(cls, traded: pl.DataFrame, strategies: pl.DataFrame) -> "Books":
        traded = traded.select("underlying", "symbol").unique().with_columns(key=symbol_key(pl.col("symbol")))
        legs = strategies.join(traded, left_on="strategy", right_on="key").with_columns(key="strategy")
        legs = legs.with_columns(leg_key=symbol_key(pl.col("leg_symbol")))
        symbols = (
            pl.concat(
                [
                    traded.with_columns(is_stock=False, traded=True),
                    legs.select(
                        "underlying",
                        symbol="leg_symbol",
                        key="leg_key",
                        is_stock=pl.col("leg_type") == "stock",
                        traded=False,
                    ),
                ]
            )
            .group_by("underlying", "key")
            .agg(pl.col("symbol").min(), pl.col("is_stock").all(), pl.col("traded").any())
            .sort("underlying", "key")
            .with_columns(book=pl.int_range(pl.len()))
        )
        numbers = symbols.select("underlying", "key", "book")
        legs = legs.join(numbers, on=["underlying", "key"]).join(
            numbers.rename({"key": "leg_key", "book": "leg_book"}), on=["underlying", "leg_key"]
        )
        return cls(
            symbols, legs.select("book", "leg_book", "leg_type", "leg_side", "ratio").sort("book", "leg_book")
        )

    @cached_property
    def _by_key(self) -> pl.DataFrame:
        # One stock can serve several underlyings, and has no book here.
        listed = self.symbols.filter(~pl.col("is_stock")).sort("traded", descending=True, maintain_order=True)
        return listed.select("key", "book", owner="underlying").unique("key", keep="first")

    def identify(self, symbols: pl.Series) -> pl.DataFrame:
        """For each symbol, its `book` and the underlying that is its `owner`; null if it has none."""
        keys = symbols.cast(pl.String).to_frame("symbol").select(key=symbol_key(pl.col("symbol")))
        return keys.join(self._by_key, on="key", how="left", maintain_order="left")["book", "owner"]

    def assign(self, events: pl.DataFrame) -> pl.DataFrame:
        """Add each event's `book`, which is null if its symbol can reach no report."""
        book_plus_one = Lookup(lambda symbols: (self.identify(symbols)["book"] + 1).fill_null(0))
        book = (pl.Series(book_plus_one(events["symbol"].cast(pl.Categorical)), dtype=pl.Int64) - 1).replace(
            -1, None
        )
        owner = self.symbols["underlying"].cast(events["underlying"].dtype).gather(book)
        return events.with_columns(book=pl.when(events["underlying"] == owner).then(book))

    def underlyings_of(self, symbols: set[str]) -> set[str]:
        """The underlyings whose reports depend on any of these symbols."""
        keys = pl.select(symbol_key(pl.lit(pl.Series(list(symbols), dtype=pl.String)))).to_series()
        return set(self.symbols.filter(pl.col("key").is_in(keys.implode()))["underlying"])
