"""The day's strategies, each checked as a whole."""

import polars as pl

from ..tables.inputs import STRATEGIES
from ..tables.limits import MAX_LEGS, MIN_LEGS
from .findings import Findings
from .small import SmallTable
from .symbols import symbol_key


def sound_strategies(table: SmallTable, findings: Findings) -> pl.DataFrame:
    """The legs of the strategies that have no damage at all."""
    if table.rows.is_empty():
        return STRATEGIES.empty()
    strategy = pl.col("strategy")
    legs = (
        table.rows.filter(~strategy.is_in(table.damaged["strategy"].implode()))
        .with_columns(series=symbol_key(pl.col("leg_symbol")))
        .unique(["strategy", "series", "leg_type", "leg_side", "ratio"], keep="first", maintain_order=True)
    )
    faults = {
        ("strategy", f"a strategy must have {MIN_LEGS} to {MAX_LEGS} legs"): strategy.is_first_distinct()
        & ~pl.len().over("strategy").is_between(MIN_LEGS, MAX_LEGS),
        ("leg_symbol", "is in its strategy twice; are two strategies under one id?"): ~pl.struct(
            "strategy", "series"
        ).is_first_distinct(),
        ("leg_symbol", "is itself a strategy"): pl.col("leg_symbol").is_in(legs["strategy"].implode()),
    }
    damaged: set[str] = set()
    for (column, cause), broken in faults.items():
        if not (rows := legs.filter(broken)).is_empty():
            findings.refuse_rows(cause, column, rows.select("file", "row", value=column, symbol="strategy"))
            damaged.update(rows["strategy"])
    return (legs.filter(~strategy.is_in(damaged)) if damaged else legs).select(STRATEGIES.names)
