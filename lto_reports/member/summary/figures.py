"""Every figure on the page, as plain values. docs/summary.md defines them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache

import polars as pl

from ...contract.reports import RACE_CONTRACTS, WITHDRAWAL_CONTRACTS
from ...contract.terms import Exchange, load_exchanges
from .groups import HALF_HOUR, ORIGIN, Grouping, Groups, underlying
from .hits import HitFigures, summarise_hits
from .races import BEHIND, CLOSEST_SHOWN, DELTA_NS, Races, find_races, in_new_york, is_timed
from .reactions import Reactions, measure_reactions
from .scale import ROUND_STEPS, Bin, histogram, round_step_above, steps_ns
from .speed import Gain, SpeedCurve, headline
from .tallies import Tallies, Tally

_USUAL_WINDOW_NS = 200_000
_TIME_OF_DAY = "time of day"

_Days = Sequence[tuple[str, date]]


@dataclass(frozen=True)
class Miss:
    margin_ns: int
    exchange: str
    trade_date: date
    second: datetime  # when the response reached the network, in New York
    nanosecond: int
    symbol: str
    side: str
    display_size: int
    resting_order_ref: str
    mpid: str
    response_ref: str
    unfilled_size: int


@dataclass(frozen=True)
class Outlook:
    """What speed would do for some races."""

    total: Tally
    curve: list[Gain]
    headline: Gain | None  # None when no gain within reach would have mended a miss
    ladder: list[Gain]

    @property
    def table_steps_ns(self) -> list[int]:
        """The speeds in the tables: the headline's, and the round step before it."""
        return steps_ns(ROUND_STEPS, self.headline.faster_ns)[-2:] if self.headline else []


@dataclass(frozen=True)
class ReportFigures:
    is_timed: bool
    outlook: Outlook
    bins: list[Bin]
    breakdowns: dict[str, list[Tally]]
    closest: list[Miss]


@dataclass(frozen=True)
class RaceFigures:
    total: Tally
    reactions: Reactions | None
    outlook: Outlook  # of the races that show what set them off, if there are any
    upper_bound: Gain | None  # what the other races would then add to its headline, at most
    by_underlying: list[Tally]
    by_origin: list[Tally]
    by_report: list[Tally]
    by_day: list[Tally]
    by_exchange: list[Tally]
    reports: dict[str, ReportFigures]


@dataclass(frozen=True)
class Figures:
    races: RaceFigures | None  # None if the member takes no report of races
    hits: dict[str, HitFigures]


@cache
def built_in_exchanges() -> dict[str, Exchange]:
    """A member has no home, so the page knows nothing of an installation's own terms."""
    return load_exchanges()


def summarise(reports: Mapping[str, pl.DataFrame], days: _Days) -> Figures:
    return Figures(
        races=_summarise_races(reports, days) if reports.keys() & RACE_CONTRACTS else None,
        hits={
            name: summarise_hits(reports[name], days, _window_ns(name, days))
            for name in WITHDRAWAL_CONTRACTS
            if name in reports
        },
    )


def _summarise_races(reports: Mapping[str, pl.DataFrame], days: _Days) -> RaceFigures:
    races = find_races(reports)
    windows_ns = {name: _window_ns(name, days) for name in RACE_CONTRACTS if name in reports}
    timed, tallies = races.where(pl.col("is_timed")), Tallies(races)
    reactions = measure_reactions(timed)
    reach_ns = reactions.reach_ns if reactions else None
    outlook = _outlook(Tallies(timed) if reactions else tallies, reach_ns, max(windows_ns.values()))
    upper_bound = None
    if reactions and outlook.headline:
        upper_bound = SpeedCurve(races.where(~pl.col("is_timed"))).gain(outlook.headline.faster_ns)

    def by(column: str, labels: list[str]) -> list[Tally]:
        if len(labels) < 2:
            return []
        return tallies.in_order(
            Groups.of(races.deciding, Grouping.by(column), labels), outlook.table_steps_ns
        )

    # Once for all the reports, since on a small day this is the slow part.
    groupings = {
        "underlying": underlying(one_session=len(days) == 1),
        "MPID": Grouping.by("mpid"),
        "response type": Grouping.by("response_type"),
        _TIME_OF_DAY: HALF_HOUR,
    }
    groups = {title: Groups.of(races.deciding, grouping) for title, grouping in groupings.items()}
    return RaceFigures(
        total=tallies.total(),
        reactions=reactions,
        outlook=outlook,
        upper_bound=upper_bound,
        by_underlying=tallies.most_missed(groups["underlying"]),
        by_origin=tallies.most_missed(Groups.of(races.deciding, ORIGIN)),
        by_report=by("report", list(windows_ns)),
        by_day=by("trade_date", sorted({day.isoformat() for _, day in days})),
        by_exchange=by("exchange", sorted({exchange for exchange, _ in days})),
        reports={
            name: _summarise_report(name, races, groups, reach_ns, window_ns)
            for name, window_ns in windows_ns.items()
        },
    )


def _summarise_report(
    name: str, all_races: Races, all_groups: dict[str, Groups], reach_ns: int | None, window_ns: int
) -> ReportFigures:
    races, is_own = (
        all_races.where(pl.col("report") == name),
        (all_races.deciding["report"] == name).to_numpy(),
    )
    tallies = Tallies(races)
    outlook = _outlook(tallies, reach_ns, window_ns)
    return ReportFigures(
        is_timed=is_timed(name),
        outlook=outlook,
        bins=histogram(tallies.misses_ns, window_ns),
        breakdowns={
            title: (tallies.in_order if title == _TIME_OF_DAY else tallies.most_missed)(
                groups[is_own].occurring(), outlook.table_steps_ns
            )
            for title, groups in all_groups.items()
        },
        closest=_closest(races),
    )


def _outlook(tallies: Tallies, reach_ns: int | None, window_ns: int) -> Outlook:
    curve = tallies.speed.within(reach_ns, window_ns)
    lead = headline(curve, len(tallies.misses_ns))
    rungs_ns = _ladder_steps_ns(lead.faster_ns, curve[-1].faster_ns) if lead else []
    return Outlook(tallies.total(), curve, lead, [gain for gain in curve if gain.faster_ns in rungs_ns])


def _window_ns(report: str, days: _Days) -> int:
    """The longest window that the report had on those days."""
    known = built_in_exchanges()
    terms = (known[exchange].terms_on(day) for exchange, day in days if exchange in known)
    return max((day_terms.windows_ns.get(report, 0) for day_terms in terms), default=0) or _USUAL_WINDOW_NS


def _ladder_steps_ns(headline_ns: int, end_ns: int) -> list[int]:
    """The speeds beside the curve. For 20 µs: 1, 2, 5, 10 and 20, then 50 if it reaches that, and its end."""
    below_ns = steps_ns(ROUND_STEPS, headline_ns)
    return sorted({*below_ns[-5:], min(round_step_above(headline_ns), end_ns), end_ns})


def _closest(races: Races) -> list[Miss]:
    closest = (
        races.deciding.lazy()
        .filter(BEHIND)
        .head(CLOSEST_SHOWN)
        .with_columns(margin_ns=DELTA_NS, **in_new_york("response_time"))
        .select(list(Miss.__annotations__))
    )
    return [Miss(*row) for row in closest.collect().iter_rows()]
