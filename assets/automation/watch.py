"""Going over every owed or delivered day, a stretch at each tick, to find those that are in trouble."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import dagster as dg

from lto_reports.contract import calendar
from lto_reports.home import Home
from lto_reports.inputs.reference import Reference
from lto_reports.operations.status import Assessment, Expectations, survey_days
from lto_reports.storage.dated import dated_folders

from .. import runs
from .day_marks import days_marked_red
from .memory import AlertMemory, Trouble, expectations

# A tick looks at the latest dates, and at the next stretch of older ones, so years do not slow it.
RECENT_DATES = 5
DATES_PER_TICK = 60


@dataclass(frozen=True)
class Review:
    new_troubles: set[Trouble]  # to be told now
    errors: list[str]  # what could not be read
    at_rest: Sequence[Assessment] = ()  # the days that were seen whole, with no run under way


def review_days(
    memory: AlertMemory, instance: dg.DagsterInstance, home: Home, reference: Reference, now: datetime
) -> Review:
    """Assess this tick's share of the days, bring `memory` up to date, and return what is new."""
    expected = expectations(instance, now)
    audited = {name: dated_folders(home.audit / name) for name in reference.exchanges}
    days = {(name, day) for name, dates in audited.items() for day in dates}
    days |= _overdue(reference, expected, now) | _to_mark(reference, instance)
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
        return Review(set(), errors)

    assessments = {
        (each.day.exchange, each.day.trade_date): each for survey in surveys for each in survey.assessments
    }

    def is_unresolved(trouble: Trouble) -> bool:
        day = (trouble.exchange, trouble.trade_date)
        is_unknown = trouble.kind != "late" and (bool(errors) or day in running)
        return day in days and (day not in assessments or is_unknown)

    memory.troubles = set(filter(is_unresolved, memory.troubles)) | {
        trouble
        for day, assessment in assessments.items()
        for trouble in _troubles(assessment, expected, now)
        if trouble.kind == "late" or day not in running  # half-way through a run, nothing adds up
    }
    memory.told &= memory.troubles
    new_troubles = _ready_to_tell(memory, expected, ticks_per_round=math.ceil(len(dates) / DATES_PER_TICK))
    memory.told |= new_troubles
    memory.looked_at, memory.looked_back_to = now, min(stretch, default=None)
    to_tell = {each for each in new_troubles if not _is_repeated_warning(each, memory, audited)}
    return Review(
        to_tell, errors, [each for day, each in assessments.items() if not errors and day not in running]
    )


def _to_mark(reference: Reference, instance: dg.DagsterInstance) -> set[tuple[str, date]]:
    """A day that is held shows it on its partition at once, and not only from its deadline."""
    days = runs.days_lately_failed(instance) | days_marked_red(instance)
    known = reference.exchanges
    return {(name, day) for name, day in days if name in known and day >= known[name].first_day}


def _overdue(reference: Reference, expected: Expectations, now: datetime) -> set[tuple[str, date]]:
    return {
        (name, day)
        for name, exchange in reference.exchanges.items()
        for day in calendar.sessions(exchange, expected.first_day_for(exchange), calendar.today(now))
        if expected.is_overdue(day, now) and reference.subscribers(name, day)
    }


def _troubles(assessment: Assessment, expected: Expectations, now: datetime) -> Iterator[Trouble]:
    name, day = assessment.day.exchange, assessment.day.trade_date
    if assessment.unserved and expected.is_overdue(day, now):
        yield Trouble(kind="late", exchange=name, trade_date=day)
    for cause in assessment.troubles:
        yield Trouble(kind="stale", exchange=name, trade_date=day, detail=cause.name)
    for warning in assessment.delivery.warning_kinds if assessment.delivery else ():
        yield Trouble(kind="warning", exchange=name, trade_date=day, detail=warning)


def _ready_to_tell(memory: AlertMemory, expected: Expectations, ticks_per_round: int) -> set[Trouble]:
    """The troubles to alert on now.

    One mistake can touch years of days. To make that one alert, all but a day that has just become late
    waits until every day has been reviewed.
    """
    untold, waiting = memory.troubles - memory.told, memory.ticks_until_telling
    just_late = {
        each
        for each in untold
        if each.kind == "late" and memory.looked_at and expected.due_time(each.trade_date) > memory.looked_at
    }
    ticks_left = (waiting or ticks_per_round) - 1
    memory.ticks_until_telling = ticks_left if ticks_left > 0 and untold > just_late else None
    return just_late if memory.ticks_until_telling else untold


def _is_repeated_warning(trouble: Trouble, memory: AlertMemory, audited: dict[str, list[date]]) -> bool:
    """Whether the day before had this warning too. One that comes every day would soon be ignored."""
    before = max((day for day in audited[trouble.exchange] if day < trouble.trade_date), default=None)
    return trouble.kind == "warning" and trouble.model_copy(update={"trade_date": before}) in memory.troubles
