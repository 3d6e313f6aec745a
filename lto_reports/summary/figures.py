"""Every figure on the page, as plain values. docs/summary.md defines them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache

import polars as pl

from ..rule531.calendar import NEW_YORK
from ..rule531.terms import REPORT_NAMES, Exchange, load_exchanges
from .races import BEHIND, DELTA_NS, Races, find_races
from .speed import FINE_STEPS, ROUND_STEPS, Gain, SpeedCurve, round_step_above, steps_ns
from .tallies import HALF_HOUR, Grouping, Tallies, Tally, underlying

CLOSEST_MISSES = 10
_USUAL_WINDOW_NS = 200_000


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
class ReportFigures:
    total: Tally
    headline: Gain | None
    curve: list[Gain]
    bins: list[Gain]  # the curve at wider steps; the misses between two steps are one column of the histogram
    breakdowns: dict[str, list[Tally]]
    closest: list[Miss]


@dataclass(frozen=True)
class Figures:
    total: Tally
    headline: Gain | None  # None when speed would have mended no miss
    curve: list[Gain]
    ladder: list[Gain]
    by_report: list[Tally]
    by_day: list[Tally]
    by_exchange: list[Tally]
    reports: dict[str, ReportFigures]


@cache
def built_in_exchanges() -> dict[str, Exchange]:
    """A member has no home, so the page knows nothing of an installation's own terms."""
    return load_exchanges()


def summarise(reports: Mapping[str, pl.DataFrame], days: Sequence[tuple[str, date]]) -> Figures:
    races = find_races(reports)
    windows_ns = {name: _window_ns(name, days) for name in REPORT_NAMES if name in reports}
    speed = SpeedCurve(races, max(windows_ns.values()))
    headline = speed.halfway()
    table_steps_ns = _table_steps_ns(headline.faster_ns, speed.end_ns) if headline else []
    tallies = Tallies(races, _breakdown_steps_ns(headline))
    dates = sorted({day.isoformat() for _, day in days})
    exchanges = sorted({exchange for exchange, _ in days})
    return Figures(
        total=tallies.total("All races"),
        headline=headline,
        curve=speed.along(FINE_STEPS),
        ladder=[speed.gain(step_ns) for step_ns in table_steps_ns],
        by_report=tallies.in_order(Grouping.by("report"), list(windows_ns)) if len(windows_ns) > 1 else [],
        by_day=tallies.in_order(Grouping.by("trade_date"), dates) if len(dates) > 1 else [],
        by_exchange=tallies.in_order(Grouping.by("exchange"), exchanges) if len(exchanges) > 1 else [],
        reports={
            name: _summarise_report(name, races.for_report(name), window_ns, len(days) == 1)
            for name, window_ns in windows_ns.items()
        },
    )


def _summarise_report(name: str, races: Races, window_ns: int, one_session: bool) -> ReportFigures:
    speed = SpeedCurve(races, window_ns)
    headline = speed.halfway()
    tallies = Tallies(races, _breakdown_steps_ns(headline))
    return ReportFigures(
        total=tallies.total(name),
        headline=headline,
        curve=speed.along(FINE_STEPS),
        bins=speed.along(FINE_STEPS[::2])[1:],
        breakdowns={
            "underlying": tallies.most_missed(underlying(name, one_session=one_session)),
            "MPID": tallies.most_missed(Grouping.by("mpid")),
            "response type": tallies.most_missed(Grouping.by("response_type")),
            "time of day": tallies.in_order(HALF_HOUR),
        },
        closest=_closest(races),
    )


def _window_ns(report: str, days: Sequence[tuple[str, date]]) -> int:
    """The longest window that the report had on those days."""
    known = built_in_exchanges()
    terms = (known[exchange].terms_on(day) for exchange, day in days if exchange in known)
    return max((day_terms.windows_ns.get(report, 0) for day_terms in terms), default=0) or _USUAL_WINDOW_NS


def _breakdown_steps_ns(headline: Gain | None) -> list[int]:
    """The speeds in the tables. For 50 µs: 5, 20 and 50."""
    below_ns = steps_ns(ROUND_STEPS, headline.faster_ns) if headline else []
    return sorted({*below_ns[-4:-3], *below_ns[-2:]})


def _table_steps_ns(headline_ns: int, end_ns: int) -> list[int]:
    """The speeds beside the curve. For 50 µs: 0.5, 5, 10, 20, 50, 100 and the end."""
    below_ns = steps_ns(ROUND_STEPS, headline_ns)
    return sorted({*below_ns[-7:-6], *below_ns[-4:], min(round_step_above(headline_ns), end_ns), end_ns})


def _closest(races: Races) -> list[Miss]:
    time = pl.col("response_time")
    closest = (
        races.deciding.lazy()
        .filter(BEHIND)
        .head(CLOSEST_MISSES)
        .with_columns(
            margin_ns=DELTA_NS,
            second=time.dt.truncate("1s").dt.convert_time_zone(NEW_YORK.key),
            nanosecond=time.dt.nanosecond(),
        )
        .select(list(Miss.__annotations__))
    )
    return [Miss(*row) for row in closest.collect().iter_rows()]
