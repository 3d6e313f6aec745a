"""The day's strategies, each checked as a whole."""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from ..tables.limits import MAX_LEGS, MIN_LEGS
from .findings import Findings
from .small import SmallTable
from .symbols import symbol_key, symbol_keys


def sound_strategies(table: SmallTable, findings: Findings) -> pl.DataFrame:
    """The legs of the strategies that have no damage at all, with each id as its `symbol_key`.

    Each has its `file` and `row` too.
    """
    # A strategy has several rows. A damaged one whose id is in no other may be a leg of any strategy.
    ids = Counter(symbol_keys(pl.concat([table.rows["strategy"], table.damaged["strategy"]])))
    findings.confined &= all(ids[key] > 1 for key in symbol_keys(table.damaged["strategy"]))
    if table.rows.is_empty():
        return table.rows
    key, leg = pl.col("key"), ("series", "leg_type", "leg_side", "ratio")
    legs = (
        table.rows.with_columns(key=symbol_key(pl.col("strategy")), series=symbol_key(pl.col("leg_symbol")))
        .filter(~key.is_in(symbol_keys(table.damaged["strategy"].drop_nulls())))
        .unique(["strategy", *leg], keep="first", maintain_order=True)
    )
    if legs["key"].n_unique() < legs["strategy"].n_unique():
        legs = _without_other_spellings(legs, leg, findings)
    faults = {
        ("strategy", f"a strategy must have {MIN_LEGS} to {MAX_LEGS} legs"): key.is_first_distinct()
        & ~pl.len().over(key).is_between(MIN_LEGS, MAX_LEGS),
        ("leg_symbol", "is in its strategy twice; are two strategies under one id?"): ~pl.struct(
            key, "series"
        ).is_first_distinct(),
        ("leg_symbol", "is itself a strategy"): pl.col("series").is_in(legs["key"].implode()),
    }
    damaged: set[str] = set()
    for (column, cause), broken in faults.items():
        if not (rows := legs.filter(broken)).is_empty():
            findings.refuse_rows(cause, column, rows.select("file", "row", value=column, symbol="strategy"))
            damaged.update(rows["key"])
    return legs.filter(~key.is_in(damaged)).with_columns(strategy=key).select(table.rows.columns)


def _without_other_spellings(legs: pl.DataFrame, leg: Sequence[str], findings: Findings) -> pl.DataFrame:
    """Ids that differ only as a series' padding may are one symbol in the log, so their legs must agree."""
    is_in_every_spelling = pl.len().over("key", *leg) == pl.col("strategy").n_unique().over("key")
    odd = legs.filter(~is_in_every_spelling).unique("strategy", keep="first", maintain_order=True)
    cause = "differs only in its spaces from the id of a strategy with other legs; give each an id of its own"
    findings.refuse_rows(cause, "strategy", odd.select("file", "row", value="strategy", symbol="strategy"))
    return legs.join(odd, on="key", how="anti").unique(["key", *leg], keep="first", maintain_order=True)
