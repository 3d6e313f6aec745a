"""The figures of a report of withdrawals: how often the member was hit while pulling away, and the cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from .edge import ABBO_COLUMNS, amounts_of, edge_half_cents, is_unpriced
from .groups import OSI_ROOT, Grouping, Groups, underlying
from .races import CLOSEST_SHOWN, in_new_york
from .scale import Bin, histogram

_SHOWN = (
    "exchange",
    "trade_date",
    "mpid",
    "symbol",
    "side",
    "resting_client_ref",
    "execution_size",
    "withdrawal_type",
    "withdrawal_ref",
    "withdrawal_delta_ns",
)
HIT_COLUMNS_READ = (*_SHOWN, *ABBO_COLUMNS, "execution_price", "execution_time", "withdrawal_time")


@dataclass(frozen=True)
class HitTally:
    """The hits of one group: a row of a table."""

    label: str
    hits: int
    late: int  # the others' withdrawals reached the network before the taker
    median_late_ns: int | None
    contracts: int
    strategies: int
    half_cents: int  # the takers' edge, which is the member's cost
    unpriced_rows: int
    # A withdrawal that was sent after the trade may be an answer to the fill, and no race at all.
    after_the_fill: int
    after_the_fill_half_cents: int

    @property
    def network_first(self) -> int:
        return self.hits - self.late


@dataclass(frozen=True)
class HitFigures:
    total: HitTally
    bins: list[Bin]
    breakdowns: dict[str, list[HitTally]]
    closest: list[dict[str, object]]


def summarise_hits(report: pl.DataFrame, days: Sequence[tuple[str, date]], window_ns: int) -> HitFigures:
    rows = report.select(
        *_SHOWN,
        "withdrawal_time",
        # The report does not say which symbols are strategies, but a series' has a fixed form.
        in_strategies=~pl.col("symbol").str.contains(OSI_ROOT),
        edge_half_cents=edge_half_cents("execution_price"),
        after_the_fill=pl.col("withdrawal_time") > pl.col("execution_time"),
    ).sort("withdrawal_delta_ns", maintain_order=True)
    size, after, delta_ns = (
        rows[name].to_numpy() for name in ("execution_size", "after_the_fill", "withdrawal_delta_ns")
    )
    amounts = amounts_of(rows, size)
    late, cost = np.flatnonzero(delta_ns >= 0), amounts["half_cents"]
    amounts |= {
        "unpriced_rows": is_unpriced(rows),
        "after_the_fill": after.astype(np.int64),
        "after_the_fill_half_cents": cost * after,
    }

    def tallies(groups: Groups) -> list[HitTally]:
        sums = {"hits": groups.counts(), "late": groups[late].counts()}
        sums |= {name: groups.sums(amount) for name, amount in amounts.items()}
        medians_ns = groups[late].medians(delta_ns[late])
        return [
            HitTally(
                label, median_late_ns=medians_ns[index], **{name: each[index] for name, each in sums.items()}
            )
            for index, label in enumerate(groups.labels)
        ]

    def dearest(grouping: Grouping) -> list[HitTally]:
        groups = Groups.of(rows, grouping)
        return tallies(groups.highest(groups.sums(cost), groups.counts()))

    dates = sorted({day.isoformat() for _, day in days})
    breakdowns = {
        "underlying": dearest(underlying(one_session=len(days) == 1)),
        "withdrawal": dearest(Grouping.by("withdrawal_type")),
        "MPID": dearest(Grouping.by("mpid")),
        "day": tallies(Groups.of(rows, Grouping.by("trade_date"), dates)) if len(dates) > 1 else [],
    }
    closest = rows[late[:CLOSEST_SHOWN]].select(*_SHOWN, **in_new_york("withdrawal_time")).to_dicts()
    [total] = tallies(Groups.all_in_one("All hits", rows.height))
    return HitFigures(total, histogram(delta_ns[late], window_ns), breakdowns, closest)
