"""Each day's state, from what the library finds and from Dagster's record of runs."""

from collections.abc import Sequence
from datetime import datetime

import dagster as dg

from lto_reports.home import Day
from lto_reports.operations.status import Assessment, Attempt, DayStatus, day_status

from .. import runs
from ..liveness import fail_abandoned_runs
from ..outcomes import failure_of
from .memory import expectations


def day_statuses(
    instance: dg.DagsterInstance, assessments: Sequence[Assessment], now: datetime
) -> list[DayStatus]:
    expected = expectations(instance, now)
    fail_abandoned_runs(instance)
    under_way = runs.days_under_way(instance)
    failures = failed_attempts(instance, assessments)

    def attempt(day: Day) -> Attempt | None:
        return Attempt(running=True) if (day.exchange, day.trade_date) in under_way else failures.get(day)

    return [day_status(each, attempt(each.day), expected, now) for each in assessments]


def failed_attempts(instance: dg.DagsterInstance, assessments: Sequence[Assessment]) -> dict[Day, Attempt]:
    """Of the days that need a run, those whose last finished run did not succeed."""
    days = [each.day for each in assessments if each.needs_a_run]
    history, attempts = runs.runs_by_day(instance, {day.trade_date for day in days}), {}
    for day in days:
        last = next((run for run in history[day.exchange, day.trade_date] if run.is_finished), None)
        if last and (failure := failure_of(instance, last, day.exchange)):
            attempts[day] = Attempt.stopped(failure.cause, failure.holds)
    return attempts
