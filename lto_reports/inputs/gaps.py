"""Gaps in `seq`, for a log whose mapping says that it has none. The rows may come in any order."""

from collections.abc import Iterable

import polars as pl

from .findings import Findings

# Consecutive values of `seq`, with the place of the first. `underlying` is null if they share one counter.
RUNS = pl.Schema(
    {
        "underlying": pl.String(),
        "first": pl.Int64(),
        "last": pl.Int64(),
        "file": pl.String(),
        "row": pl.Int64(),
    }
)
_GAP = "rows are missing before this one, since the mapping says that seq has no gaps"
_REACHED = pl.col("last").cum_max().shift().over("underlying")


def runs_of(rows: pl.DataFrame, location: str, *, by_underlying: bool) -> pl.DataFrame:
    """`rows` has `underlying`, `seq` and `row`."""
    rows = rows.drop_nulls(["underlying", "seq"] if by_underlying else "seq")
    underlying = pl.col("underlying") if by_underlying else pl.lit(None)
    singles = rows.select(underlying=underlying, first="seq", last="seq", file=pl.lit(location), row="row")
    return joined([singles.cast(RUNS)])


def joined(runs: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Runs that meet or overlap, as one."""
    every = pl.concat([RUNS.to_frame(), *runs]).sort("underlying", "first")
    begins = (pl.col("first") - 1 > _REACHED).fill_null(True)
    return (
        every.group_by(begins.cum_sum().alias("run"), maintain_order=True)
        .agg(pl.col("underlying", "first", "file", "row").first(), pl.col("last").max())
        .select(RUNS.names())
    )


def refuse_gaps(runs: Iterable[pl.DataFrame], findings: Findings) -> None:
    gaps = joined(runs).with_columns(before=_REACHED).drop_nulls("before")
    places = gaps.select("underlying", "file", "row", value=pl.format("{} after {}", "first", "before"))
    findings.contradictions.refuse_rows(_GAP, "seq", places)
