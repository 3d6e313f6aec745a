"""The figures of a report of withdrawals: how often the member was hit while pulling away, and the cost."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from ..symbols import IS_OSI_SERIES, with_underlying
from ..worth import ABBO_COLUMNS, edge_dollars
from .groups import leading_groups, median
from .listing import first_ten
from .scale import Bin, histogram

HIT_COLUMNS_READ = (
    "exchange",
    "trade_date",
    "mpid",
    "symbol",
    "side",
    "resting_client_ref",
    "execution_price",
    "execution_size",
    "execution_time",
    *ABBO_COLUMNS,
    "withdrawal_type",
    "withdrawal_ref",
    "withdrawal_time",
    "withdrawal_delta_ns",
    "withdrawal_session",
)
_GROUPINGS = {
    "underlying": "underlying",
    "withdrawal_type": "withdrawal",
    "mpid": "MPID",
    "withdrawal_session": "session",
}

_DELTA_NS, _SIZE, _COST = pl.col("withdrawal_delta_ns"), pl.col("execution_size"), pl.col("cost_dollars")
_IS_LATE = _DELTA_NS >= 0
# A withdrawal that was sent after the trade may be an answer to the fill, and no race at all.
_IS_AFTER_THE_FILL = pl.col("withdrawal_time") > pl.col("execution_time")
_FIGURES = {
    "hits": pl.len(),
    "late": _IS_LATE.sum(),
    "median_late_ns": median(_DELTA_NS.filter(_IS_LATE)),
    "contracts": _SIZE.filter(~pl.col("is_strategy")).sum(),
    "strategy_units": _SIZE.filter("is_strategy").sum(),
    "dollars": _COST.sum(),
    "unpriced": _COST.null_count(),
    "after_the_fill": _IS_AFTER_THE_FILL.sum(),
    "after_the_fill_dollars": _COST.filter(_IS_AFTER_THE_FILL).sum(),
}


@dataclass(frozen=True)
class HitTally:
    """The hits of one group: a row of a table."""

    hits: int
    late: int  # the others' withdrawals reached the network before the taker
    median_late_ns: int | None
    contracts: int
    strategy_units: int
    dollars: Decimal  # the takers' edge, which is the member's cost
    unpriced: int
    after_the_fill: int
    after_the_fill_dollars: Decimal

    @property
    def network_first(self) -> int:
        return self.hits - self.late

    @property
    def is_priced(self) -> bool:
        return self.unpriced < self.hits


@dataclass(frozen=True)
class HitFigures:
    total: HitTally
    bins: list[Bin]
    breakdowns: dict[str, list[tuple[str, HitTally]]]  # by title, each row with its label
    by_day: list[tuple[str, HitTally]]  # of the days that have hits, if there are several
    dearest: list[dict[str, Any]]


def summarise_hits(report: pl.DataFrame, window_ns: int) -> HitFigures:
    # The report does not say which symbols are strategies, but a series' has a fixed form.
    rows = with_underlying(report.with_columns(is_strategy=~IS_OSI_SERIES)).with_columns(
        cost_dollars=edge_dollars("execution_price", _SIZE)
    )
    breakdowns = {}
    for column, title in _GROUPINGS.items():
        if column in rows and rows[column].n_unique() > 1:
            groups = leading_groups(rows, column, title, [_COST.sum(), pl.len()])
            breakdowns[title] = [(label, _tally(rows.filter(group.expr))) for label, group in groups]
    days = rows.partition_by("trade_date")
    dearest = rows.sort(_COST, _SIZE, descending=True, nulls_last=True, maintain_order=True)
    return HitFigures(
        _tally(rows),
        histogram(rows["withdrawal_delta_ns"], window_ns),
        breakdowns,
        [(str(day["trade_date"][0]), _tally(day)) for day in days] if len(days) > 1 else [],
        first_ten(dearest, "withdrawal_time"),
    )


def _tally(rows: pl.DataFrame) -> HitTally:
    return HitTally(**rows.select(**_FIGURES).row(0, named=True))
