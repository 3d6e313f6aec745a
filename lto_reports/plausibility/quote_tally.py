"""What the away quotes hold, from a sample of each batch: there are as many of them as there are events."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from ..inputs.symbols import root_of
from .session import QUARTER_NS, opening_ts

# The rows of about this much of the files are looked at, but never less than this share of them.
_SAMPLE_BYTES, _LEAST_SHARE = 4 << 20, 1 / 64
_FIRST_ROWS = 4_096  # of each batch, in which to look for rows with one time
_MOST_ROWS_HELD = 250_000
# `quotes` is the number that the sampled rows stand for. A stock has no `root`.
_ROOTS = pl.Schema(
    {
        "root": pl.String(),
        "quarter": pl.Int64(),
        "quotes": pl.Float64(),
        "first_ts": pl.Int64(),
        "last_ts": pl.Int64(),
    }
)
_MARKETS = pl.Schema({"market": pl.String(), "two_sided": pl.Int64(), "crossed": pl.Int64()})


@dataclass(frozen=True)
class QuoteTally:
    roots: pl.DataFrame  # by option root and quarter hour of the session, which may be before or after it
    markets: pl.DataFrame
    # Of the rows with no market: how many were looked at, and how many shared their symbol and time with
    # another, or with two or more.
    unmarked: int
    tied: int
    tied_in_threes: int

    @classmethod
    def of_parts(cls, parts: Sequence["QuoteTally"]) -> "QuoteTally":
        roots = pl.concat([_ROOTS.to_frame(), *(each.roots for each in parts)]).group_by("root", "quarter")
        markets = pl.concat([_MARKETS.to_frame(), *(each.markets for each in parts)]).group_by("market")
        return cls(
            roots.agg(pl.col("quotes").sum(), pl.col("first_ts").min(), pl.col("last_ts").max()),
            markets.sum().sort("market"),
            sum(each.unmarked for each in parts),
            sum(each.tied for each in parts),
            sum(each.tied_in_threes for each in parts),
        )


class QuoteCounter:
    def __init__(self, trade_date: date, table_bytes: int) -> None:
        self._share = min(max(_SAMPLE_BYTES / max(table_bytes, 1), _LEAST_SHARE), 1)
        self._opening_ts = opening_ts(trade_date)
        self._samples: list[pl.DataFrame] = []
        self._parts: list[QuoteTally] = []
        self._own_markets: Collection[str] = ()
        self._ties = Counter[int]()  # rows with no market, by how many have their symbol and time

    def add(self, rows: pl.DataFrame, own_markets: Collection[str]) -> None:
        """`own_markets` are the names met so far that are the exchange's own."""
        if rows.is_empty():
            return
        self._own_markets = own_markets
        if rows["market"].null_count() == rows.height:
            first = rows.head(_FIRST_ROWS).drop("row").unique()
            sharing = first.select(pl.len().over("symbol", "ts")).to_series()
            self._ties.update(dict(sharing.value_counts().iter_rows()))
        sample = rows.sample(math.ceil(rows.height * self._share), seed=0) if self._share < 1 else rows
        self._samples.append(sample.with_columns(quotes=pl.lit(rows.height / sample.height)))
        if sum(map(len, self._samples)) > _MOST_ROWS_HELD:
            self._count_samples()

    def tally(self) -> QuoteTally:
        self._count_samples()
        return QuoteTally.of_parts(self._parts)

    def _count_samples(self) -> None:
        if not self._samples:
            return
        market = pl.col("market").cast(pl.String).fill_null("")
        rows = (
            pl.concat(self._samples)
            .lazy()
            .with_columns(market)
            .filter(~market.is_in(list(self._own_markets)))
        )
        roots = rows.group_by(
            root=root_of(pl.col("symbol").cast(pl.String)),
            quarter=(pl.col("ts") - self._opening_ts) // QUARTER_NS,
        ).agg(pl.col("quotes").sum(), first_ts=pl.col("ts").min(), last_ts=pl.col("ts").max())
        is_two_sided = (
            pl.min_horizontal(pl.col("bid_size", "ask_size", "bid_price", "ask_price").fill_null(0)) > 0
        )
        markets = (
            rows.filter(is_two_sided)
            .group_by("market")
            .agg(two_sided=pl.len(), crossed=(pl.col("bid_price") > pl.col("ask_price")).sum())
        )
        by_root, by_market = pl.collect_all([roots, markets])
        ties = (sum(rows for sharing, rows in self._ties.items() if sharing >= least) for least in (1, 2, 3))
        self._parts.append(QuoteTally(by_root.cast(_ROOTS), by_market.cast(_MARKETS), *ties))
        self._samples, self._ties = [], Counter()
