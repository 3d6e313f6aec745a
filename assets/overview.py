"""Each day's state, from what the library finds and from Dagster's record of runs."""

from collections.abc import Sequence
from datetime import datetime

import dagster as dg

from lto_reports.status import Assessment, Attempt, DayStatus, day_status

from . import runs
from .automation.memory import expectations
from .liveness import fail_abandoned_runs


def day_statuses(
    instance: dg.DagsterInstance, assessments: Sequence[Assessment], now: datetime
) -> list[DayStatus]:
    expected = expectations(instance, now)
    fail_abandoned_runs(instance)
    under_way = runs.days_under_way(instance)
    history = runs.runs_by_day(instance, {each.day.trade_date for each in assessments if each.needs_a_run})

    def attempt(assessment: Assessment) -> Attempt | None:
        day = (assessment.day.exchange, assessment.day.trade_date)
        if day in under_way:
            return Attempt(running=True)
        if assessment.needs_a_run and history[day] and not history[day][0].is_success:
            lines = runs.failure_cause(instance, history[day][0]).splitlines()
            is_held = bool(runs.holds(instance, history[day][0]))
            return Attempt(running=False, cause="; ".join(lines) if is_held else lines[0], held=is_held)
        return None

    return [day_status(assessment, attempt(assessment), expected, now) for assessment in assessments]
