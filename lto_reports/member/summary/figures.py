"""Every figure on the page, as plain values. Those of races all come from the one table of races."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from ...contract.reports import RACE_CONTRACTS, WITHDRAWAL_CONTRACTS
from ..extent import Extent, built_in_exchanges
from ..races import race_table
from .filters import LATE, MISSED, Filter, where
from .groups import leading_groups
from .hits import HitFigures, summarise_hits
from .listing import first_ten, held_races
from .scale import Bin, histogram
from .speed import Outlook, find_outlook, reach_ns
from .split import Split, split_races
from .tallies import Tally, tallies, tally
from .trend import TrendDay, find_trend

_USUAL_WINDOW_NS = 200_000
# The columns that the races are broken down by, with the title of each.
_GROUPINGS = {
    "report": "report",
    "exchange": "exchange",
    "mpid": "MPID",
    "response_session": "session",
    "response_type": "response type",
    "origin": "resting order’s origin",
    "underlying": "underlying",
    "half_hour": "half hour",
}
_IN_OWN_ORDER = ("exchange", "half_hour")  # the others are ranked by what was missed


@dataclass(frozen=True)
class Group:
    label: str
    filter: Filter
    tally: Tally


@dataclass(frozen=True)
class RaceFigures:
    total: Tally
    reach_ns: int
    outlook: Outlook | None
    bins: list[Bin]
    breakdowns: dict[str, list[Group]]  # by title; none that would have a single row
    trend: list[TrendDay]
    dearest: list[dict[str, Any]]
    closest: list[dict[str, Any]]
    held: pl.DataFrame  # the races that the page can list


@dataclass(frozen=True)
class Figures:
    races: RaceFigures | None  # None if the member was in no race
    hits: dict[str, HitFigures]
    split: Split | None


def summarise(
    reports: Mapping[str, pl.DataFrame],
    extent: Extent,
    *,
    faster_ns: int | None = None,
    split_at: date | None = None,
) -> Figures:
    """Of one member's reports, by name and in their delivered schema."""
    races = race_table(reports)
    return Figures(
        races=_summarise_races(races, extent, faster_ns) if races.height else None,
        hits={
            name: summarise_hits(reports[name], _window_ns([name], extent))
            for name in WITHDRAWAL_CONTRACTS
            if name in reports
        },
        split=split_races(races, extent, split_at) if split_at else None,
    )


def _summarise_races(races: pl.DataFrame, extent: Extent, chosen_ns: int | None) -> RaceFigures:
    total, held = tally(races), held_races(races)
    outlook = find_outlook(races, reach_ns(total), chosen_ns)
    faster_ns = outlook.headline.faster_ns if outlook else 0
    closest = races.select(
        pl.arg_where(LATE.expr).sort_by(pl.col("miss_ns").filter(LATE.expr), maintain_order=True)
    )
    return RaceFigures(
        total=total,
        reach_ns=reach_ns(total),
        outlook=outlook,
        bins=histogram(races["miss_ns"], _window_ns(RACE_CONTRACTS.keys() & extent.reports, extent)),
        breakdowns={
            title: _breakdown(races, column, title, faster_ns)
            for column, title in _GROUPINGS.items()
            if races[column].n_unique() > 1
        },
        trend=find_trend(races, extent, faster_ns),
        dearest=first_ten(held.filter(MISSED.expr), "response_time"),
        closest=first_ten(races[closest.to_series().head(10)], "response_time"),
        held=held,
    )


def _breakdown(races: pl.DataFrame, column: str, title: str, faster_ns: int) -> list[Group]:
    if column in _IN_OWN_ORDER:
        values: Sequence[str] = races[column].unique().sort().to_list()
        groups = [(value, where(f"{title} {value}", (column, "=", value))) for value in values]
    else:
        groups = leading_groups(races, column, title, [pl.sum("missed_dollars"), MISSED.expr.sum(), pl.len()])
    number = pl.coalesce(pl.when(each.expr).then(number) for number, (_, each) in enumerate(groups))
    by_number = tallies(races, [number], faster_ns)
    return [Group(label, each, by_number[number,]) for number, (label, each) in enumerate(groups)]


def _window_ns(reports: Iterable[str], extent: Extent) -> int:
    """The longest window that those reports had on those days."""
    known = built_in_exchanges()
    terms = [known[day.exchange].terms_on(day.trade_date) for day in extent.days if day.exchange in known]
    return (
        max((each.windows_ns.get(name, 0) for name in reports for each in terms), default=0)
        or _USUAL_WINDOW_NS
    )
