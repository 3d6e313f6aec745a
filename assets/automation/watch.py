"""Going over every owed or delivered day, a stretch at each tick, to find those that are in trouble."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

import dagster as dg

from lto_reports.home import Home
from lto_reports.inputs.reference import Reference
from lto_reports.rule531 import calendar
from lto_reports.status import Expectations, Standing, dated_folders, survey_days

from .. import runs
from .memory import AlertMemory, Trouble, expectations

# A tick looks at the latest dates, and at the next stretch of older ones, so years do not slow it.
RECENT_DATES = 5
DATES_PER_TICK = 60


@dataclass(frozen=True)
class Look:
    news: set[Trouble]  # to be told now
    errors: list[str]  # what could not be read


def look_at_days(
    memory: AlertMemory, instance: dg.DagsterInstance, home: Home, reference: Reference, now: datetime
) -> Look:
    """Bring `memory` up to date."""
    expected = expectations(instance, now)
    audited = {name: dated_folders(home.audit / name) for name in reference.exchanges}
    days = {(name, day) for name, dates in audited.items() for day in dates} | _overdue(
        reference, expected, now
    )
    dates = sorted({day for _, day in days})
    stretch = ([day for day in dates if day < (memory.looked_back_to or date.max)] or dates)[-DATES_PER_TICK:]
    recent = set(dates[-RECENT_DATES:]) - set(stretch)

    running = runs.days_under_way(instance)
    surveys = [
        survey_days(home, reference, (day for day in days if day[1] in part)) for part in (stretch, recent)
    ]
    running |= runs.days_under_way(instance)
    errors = [error for survey in surveys for error in survey.errors]
    if any(survey.is_audit_unreadable for survey in surveys):
        return Look(set(), errors)

    standings = {
        (each.day.exchange, each.day.trade_date): each for survey in surveys for each in survey.standings
    }

    def still_stands(trouble: Trouble) -> bool:
        day = (trouble.exchange, trouble.trade_date)
        is_unknown = trouble.kind != "late" and (bool(errors) or day in running)
        return day in days and (day not in standings or is_unknown)

    memory.troubles = set(filter(still_stands, memory.troubles)) | {
        trouble
        for day, standing in standings.items()
        for trouble in _troubles(standing, expected, now)
        if trouble.kind == "late" or day not in running  # half-way through a run, nothing adds up
    }
    memory.told &= memory.troubles
    news = _ripe(memory, expected, ticks_per_round=math.ceil(len(dates) / DATES_PER_TICK))
    memory.told |= news
    memory.looked_at, memory.looked_back_to = now, min(stretch, default=None)
    return Look({each for each in news if not _had_it_the_day_before(each, memory, audited)}, errors)


def _overdue(reference: Reference, expected: Expectations, now: datetime) -> set[tuple[str, date]]:
    return {
        (name, day)
        for name, exchange in reference.exchanges.items()
        for day in calendar.sessions(exchange, expected.first_day_of(exchange), calendar.today(now))
        if expected.is_overdue(day, now) and reference.subscribers(name, day)
    }


def _troubles(standing: Standing, expected: Expectations, now: datetime) -> Iterator[Trouble]:
    name, day = standing.day.exchange, standing.day.trade_date
    if standing.lacking and expected.is_overdue(day, now):
        yield Trouble(kind="late", exchange=name, trade_date=day)
    for cause in standing.causes:
        yield Trouble(kind="stale", exchange=name, trade_date=day, detail=cause.name)
    for doubt in standing.delivery.warning_kinds if standing.delivery else ():
        yield Trouble(kind="warning", exchange=name, trade_date=day, detail=doubt)


def _ripe(memory: AlertMemory, expected: Expectations, ticks_per_round: int) -> set[Trouble]:
    """One mistake can touch years of days. To make it one alert, news waits for a look at them all."""
    untold, waiting = memory.troubles - memory.told, memory.ticks_until_telling
    just_late = {
        each
        for each in untold
        if each.kind == "late" and memory.looked_at and expected.due_at(each.trade_date) > memory.looked_at
    }
    ticks_left = (waiting or ticks_per_round) - 1
    memory.ticks_until_telling = ticks_left if ticks_left > 0 and untold > just_late else None
    return just_late if memory.ticks_until_telling else untold


def _had_it_the_day_before(trouble: Trouble, memory: AlertMemory, audited: dict[str, list[date]]) -> bool:
    """A warning that comes every day would soon be ignored."""
    before = max((day for day in audited[trouble.exchange] if day < trouble.trade_date), default=None)
    return trouble.kind == "warning" and trouble.model_copy(update={"trade_date": before}) in memory.troubles
