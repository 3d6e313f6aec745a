"""Did a change pay? The days before a date, beside the days since."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

import polars as pl

from ...contract.reports import RACE_CONTRACTS
from ...errors import InputError
from ..extent import Extent
from . import wording
from .groups import NOT_KNOWN
from .noise import FEWEST_DAYS, Change, change
from .tallies import Tally, tallies

_Source = tuple[str, str]  # an exchange and one of its reports
_GROUPINGS = {"mpid": "MPID", "response_session": "session"}


@dataclass(frozen=True)
class Measure:
    title: str
    of_a_day: Callable[[Tally], Fraction | int | None]  # None if the day does not show it
    in_words: Callable[[Fraction], str]
    falls: str  # what a fall is called
    rises: str
    is_fall_good: bool = True
    gap_in_words: Callable[[Fraction], str] | None = None  # if a difference is in another unit

    def gap(self, difference: Fraction | float) -> str:
        return (self.gap_in_words or self.in_words)(abs(Fraction(difference)))

    def direction(self, difference: Fraction) -> str:
        return self.falls if difference < 0 else self.rises


MEDIAN_REACTION = Measure(
    "Median reaction", lambda day: day.median_reaction_ns, wording.duration, "faster", "slower"
)
# A member with a fast path and a slow one has a noisy median, which can hide a gain that shows here.
FASTEST_TENTH = Measure(
    "Fastest tenth", lambda day: day.fastest_tenth_ns, wording.duration, "faster", "slower"
)
SHARE_WON = Measure(
    "Races won",
    lambda day: Fraction(100 * day.won, day.races) if day.races else None,
    lambda percent: f"{wording.tenths(percent)}%",
    "lower",
    "higher",
    is_fall_good=False,
    gap_in_words=lambda points: f"{wording.tenths(points)} points",
)
MISSES = Measure("Misses a day", lambda day: day.missed, wording.tenths, "fewer", "more")
DOLLARS = Measure(
    "Edge missed a day",
    lambda day: Fraction(day.dollars) if day.is_priced else None,
    wording.dollars,
    "less",
    "more",
)
MEASURES = (MEDIAN_REACTION, FASTEST_TENTH, SHARE_WON, MISSES, DOLLARS)

_Changes = dict[Measure, Change]


@dataclass(frozen=True)
class Split:
    at: date
    before: list[date]
    since: list[date]
    # Like is compared with like, so these are in neither.
    sources_left_out: list[_Source]
    dates_left_out: list[date]
    total: _Changes  # without the measures that no day shows
    breakdowns: dict[str, dict[str, _Changes]]  # by title, then by label

    @property
    def verdict(self) -> str:
        since = wording.period(self.at, self.at)
        if min(len(self.before), len(self.since)) < FEWEST_DAYS:
            return (
                f"There are too few days to tell a change on {since} from noise: {len(self.before)} before "
                f"and {len(self.since)} since. It takes at least {FEWEST_DAYS} on each side."
            )
        findings = [each for each in (self._of_speed(), self._of_wins()) if each]
        first, *others = findings or ["you were in races on too few days to compare."]
        return " ".join([f"Since {since}, {first}", *map(str.capitalize, others)])

    def _of_speed(self) -> str | None:
        subjects = {
            MEDIAN_REACTION: "your median reaction is",
            FASTEST_TENTH: "the fastest tenth of your reactions are",
        }
        for measure, subject in subjects.items():
            if (found := self.total.get(measure)) and found.by and found.is_beyond_noise:
                by = f"{measure.gap(found.by)} {measure.direction(found.by)}"
                return f"{subject} {by}, which is more than day-to-day noise."
        if MEDIAN_REACTION in self.total and self.total[MEDIAN_REACTION].noise is not None:
            return "your reaction time has changed by no more than day-to-day noise."
        return None

    def _of_wins(self) -> str | None:
        found = self.total.get(SHARE_WON)
        if not found or found.before is None or found.since is None or found.noise is None:
            return None
        return (
            f"you win {SHARE_WON.in_words(found.since)} of your races, against "
            f"{SHARE_WON.in_words(found.before)} before, which is "
            f"{'more than' if found.is_beyond_noise else 'within'} day-to-day noise."
        )


def split_races(races: pl.DataFrame, extent: Extent, at: date) -> Split:
    """`at` is the first day since the change."""
    held = _sources_by_date(extent)
    if not held:
        raise InputError("--split compares races, and these files have no report of races")
    if not min(held) < at <= max(held):
        raise InputError(
            f"--split {at} needs days before it and days from it on, but these files are of {min(held)} to "
            f"{max(held)}"
        )
    sides = [[day for day in held if day < at], [day for day in held if day >= at]]
    # A day that lacks an exchange or a report would look like a day of few races. So only the reports that
    # most days of both sides have are compared, on the days that have all of them whole.
    sources = set.intersection(*(_usual([held[day] for day in days]) for days in sides))
    exchanges = {exchange for exchange, _ in sources}
    partial = {day.trade_date for day in extent.days if day.is_partial and day.exchange in exchanges}
    before, since = ([day for day in days if sources <= held[day] and day not in partial] for days in sides)
    if not (sources and before and since):
        raise InputError(f"--split {at}: no whole day before it has the same reports as a whole day since")

    is_source = (
        pl.col("exchange").eq(exchange) & pl.col("report").eq(report) for exchange, report in sources
    )
    compared = races.filter(pl.any_horizontal(is_source), pl.col("trade_date").is_in([*before, *since]))
    by_date = {day: each for (day,), each in tallies(compared, ["trade_date"]).items()}
    total = {
        measure: found
        for measure, found in _changes(by_date, before, since).items()
        if (found.before, found.since) != (None, None)
    }
    return Split(
        at,
        before,
        since,
        sources_left_out=sorted(set().union(*held.values()) - sources),
        dates_left_out=sorted(held.keys() - {*before, *since}),
        total=total,
        breakdowns={
            title: _by_group(compared, column, before, since)
            for column, title in _GROUPINGS.items()
            if compared[column].n_unique() > 1
        },
    )


def _sources_by_date(extent: Extent) -> dict[date, set[_Source]]:
    held = defaultdict(set)
    for day in extent.days:
        for report in day.revisions.keys() & RACE_CONTRACTS:
            held[day.trade_date].add((day.exchange, report))
    return dict(held)


def _usual(days: Sequence[set[_Source]]) -> set[_Source]:
    counts = Counter(source for day in days for source in day)
    return {source for source, count in counts.items() if 2 * count > len(days)}


def _by_group(races: pl.DataFrame, column: str, before: list[date], since: list[date]) -> dict[str, _Changes]:
    groups: dict[str, dict[date, Tally]] = defaultdict(dict)
    for (value, day), each in tallies(races, [column, "trade_date"]).items():
        groups[NOT_KNOWN if value is None else value][day] = each
    return {label: _changes(by_date, before, since) for label, by_date in sorted(groups.items())}


def _changes(by_date: dict[date, Tally], before: list[date], since: list[date]) -> _Changes:
    def daily(measure: Measure, days: list[date]) -> list[Fraction]:
        values = (measure.of_a_day(by_date.get(day, Tally())) for day in days)
        return [Fraction(value) for value in values if value is not None]

    return {measure: change(daily(measure, before), daily(measure, since)) for measure in MEASURES}
