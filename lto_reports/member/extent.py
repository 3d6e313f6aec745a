"""Which days and reports some files hold, and which they lack between their first day and their last."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from itertools import groupby

from ..contract import calendar
from ..contract.manifest import Manifest, Restatement
from ..contract.reports import CONTRACTS
from ..contract.terms import Exchange, load_exchanges
from ..contract.text import counted

UNKNOWN_REVISION = 0
_LONGEST_RUN_SPELLED_OUT = 10


@cache
def built_in_exchanges() -> dict[str, Exchange]:
    """A member has no home, so its commands know nothing of an installation's own terms."""
    return load_exchanges()


@dataclass(frozen=True)
class HeldDay:
    """What a member holds of one exchange's day."""

    exchange: str
    trade_date: date
    revisions: Mapping[str, int]  # by report
    restatement: Restatement | None = None
    missing_underlyings: Sequence[str] = ()
    partial_note: str | None = None
    has_manifest: bool = True

    @property
    def is_partial(self) -> bool:
        return bool(self.missing_underlyings or self.partial_note)

    @property
    def is_mixed(self) -> bool:
        """Whether its reports are of different revisions, as loose files can be."""
        return len(set(self.revisions.values())) > 1


@dataclass(frozen=True)
class Extent:
    member_id: str
    days: Sequence[HeldDay]  # in order of date
    withdrawn: Sequence[Manifest] = ()

    @cached_property
    def reports(self) -> list[str]:
        return [name for name in CONTRACTS if any(name in day.revisions for day in self.days)]

    @cached_property
    def dates_named(self) -> dict[str, set[date]]:
        """For each exchange, the dates that are held or were withdrawn."""
        dates = defaultdict(set)
        for days in (self.days, self.withdrawn):
            for day in days:
                dates[day.exchange].add(day.trade_date)
        return dict(sorted(dates.items()))

    @cached_property
    def trading_days(self) -> dict[str, list[date]]:
        """Each exchange's, from the first date of any exchange to the last."""
        every_date = {day for dates in self.dates_named.values() for day in dates}
        if len(every_date) == 1:  # as in every delivery, which then needs no calendar
            return {exchange: list(every_date) for exchange in self.dates_named}
        span = min(every_date), max(every_date)
        return {name: sorted({*dates, *_sessions(name, *span)}) for name, dates in self.dates_named.items()}

    def gaps(self, name_of: Callable[[str], str] = str) -> Iterator[str]:
        """A sentence for each exchange that lacks days, each report that does, and each mix of revisions."""
        for exchange, named in self.dates_named.items():
            name, days = name_of(exchange), [day for day in self.days if day.exchange == exchange]
            if absent := set(self.trading_days[exchange]) - named:
                listed = _listed(absent, self.trading_days[exchange])
                yield f"The deliveries of {name} are missing {counted(len(absent), 'trading day')}: {listed}."
            for report in self.reports:
                if lack := _what_it_lacks(report, days):
                    yield f"The {report} report of {name} {lack}."
            for day in days:
                if day.is_mixed:
                    yield f"The files of {name} {day.trade_date} are of different revisions: {_mix(day)}"


def _sessions(exchange: str, first: date, last: date) -> list[date]:
    known = built_in_exchanges().get(exchange)
    return calendar.sessions(known, first, last) if known else calendar.usual_sessions(first, last)


def _what_it_lacks(report: str, days: Sequence[HeldDay]) -> str | None:
    """Nothing if the exchange has it on no day, since not every exchange offers every report."""
    dates = [day.trade_date for day in days]
    held = [day.trade_date for day in days if report in day.revisions]
    if not held:
        return None
    between = {day for day in dates if held[0] < day < held[-1]} - set(held)
    lacks = (
        held[0] > dates[0] and f"starts only on {held[0]}",
        between and f"is missing on {_listed(between, dates)}",
        held[-1] < dates[-1] and f"ends early, on {held[-1]}",
    )
    return ", and ".join(lack for lack in lacks if isinstance(lack, str))


def _mix(day: HeldDay) -> str:
    each = ", ".join(
        f"{report} is {'of no known revision' if number == UNKNOWN_REVISION else f'revision {number}'}"
        for report, number in day.revisions.items()
    )
    return f"{each}. A revision replaces the whole day, so fetch that day again."


def _listed(chosen: Collection[date], among: Sequence[date]) -> str:
    runs = (list(run) for is_chosen, run in groupby(among, chosen.__contains__) if is_chosen)
    return ", ".join(
        ", ".join(map(str, run))
        if len(run) <= _LONGEST_RUN_SPELLED_OUT
        else f"all from {run[0]} to {run[-1]}"
        for run in runs
    )
