"""The symbols that can reach a report: those that traded, and the legs of strategies that did."""

from dataclasses import dataclass

import polars as pl

from ..findings import Findings
from ..landing import symbol_key

SYMBOL_IN_TWO_UNDERLYINGS = "the symbol also belongs to another underlying; is a row's underlying wrong?"


@dataclass(frozen=True)
class Books:
    # In order of `book`: `underlying`, `key` (the symbol in one spelling), `is_stock`, `traded`.
    symbols: pl.DataFrame
    # For each strategy's `book`: `leg_book`, `leg_type`, `leg_side`, `ratio`.
    legs: pl.DataFrame

    @classmethod
    def of(cls, traded: pl.DataFrame, strategies: pl.DataFrame) -> "Books":
        traded = traded.select("underlying", key=symbol_key(pl.col("symbol"))).unique()
        legs = strategies.with_columns(
            key=symbol_key(pl.col("strategy")), leg_key=symbol_key(pl.col("leg_symbol"))
        ).join(traded, on="key")
        symbols = (
            pl.concat(
                [
                    traded.with_columns(is_stock=False, traded=True),
                    legs.select(
                        "underlying", key="leg_key", is_stock=pl.col("leg_type") == "stock", traded=False
                    ),
                ]
            )
            .group_by("underlying", "key")
            .agg(pl.col("is_stock").all(), pl.col("traded").any())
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

    @property
    def strategy_books(self) -> pl.Series:
        return self.legs["book"].unique()

    @property
    def listed(self) -> pl.DataFrame:
        """The `symbols` that this exchange keeps a book for. One stock can serve several underlyings."""
        return self.symbols.filter(~pl.col("is_stock"))

    def identify(self, symbols: pl.Series) -> pl.DataFrame:
        """For each symbol, its `book` and the underlying that is its `owner`; null if it is not `listed`."""
        known = self.listed.select("key", "book", owner="underlying").unique("key", keep="first")
        distinct = symbols.unique().to_frame("symbol").with_columns(key=symbol_key(pl.col("symbol")))
        found = distinct.join(known, on="key")
        return symbols.to_frame("symbol").join(found, on="symbol", how="left", maintain_order="left")[
            "book", "owner"
        ]

    def assign(self, events: pl.DataFrame) -> pl.DataFrame:
        """Add each event's `book`."""
        found = self.identify(events["symbol"])
        return events.with_columns(book=pl.when(pl.col("underlying") == found["owner"]).then(found["book"]))

    def check(self, location: str, findings: Findings) -> None:
        shared = self.listed.filter(pl.col("key").is_duplicated())
        rows = shared.select("underlying", file=pl.lit(location), row=None, value="key")
        findings.refuse_rows(SYMBOL_IN_TWO_UNDERLYINGS, "symbol", rows)

    def underlyings_of(self, symbols: set[str]) -> set[str]:
        """The underlyings whose reports depend on any of these symbols."""
        keys = pl.select(symbol_key(pl.lit(pl.Series(list(symbols), dtype=pl.String)))).to_series()
        return set(self.symbols.filter(pl.col("key").is_in(keys.implode()))["underlying"])
