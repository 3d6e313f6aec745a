"""Each day's state, cause and warnings on its partition of `member_delivery`, as `status` gives them.

Dagster shows an observation on a partition's page only once that has been materialized, and never colours it.
So each state is also the result of a partitioned check, which has a held day's evidence and turns red.
"""

import hashlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import dagster as dg
from pydantic import BaseModel

from lto_reports.home import Home
from lto_reports.inputs.reference import read_reference
from lto_reports.operations.status import Assessment, DayStatus, day_status, survey_days

from .. import runs
from ..outcomes import config_to_accept
from .check_results import check_result, delivery_key
from .colours import Colours
from .memory import expectations, recall, remember
from .overview import day_statuses, failed_attempts
from .settings import Settings

CHECK = "day_status"
FORMAT_VERSION = 1
MARKS_PER_TICK = 50  # a tick has a minute, and the first may meet years of days
_MARKS_IN_A_RUN = 3  # what a change of colour costs
_ASKS = "Every subscriber holds the day, and holds it right. Its partitions have each day's cause."
_MEMORY_KEY = "lto_reports/day_marks"


class _Shown(BaseModel):
    """A digest of what each partition shows, which is cheaper than asking Dagster at every tick."""

    format_version: int = FORMAT_VERSION
    digests: dict[str, str] = {}
    red: set[tuple[str, date]] = set()


def days_marked_red(instance: dg.DagsterInstance) -> set[tuple[str, date]]:
    """They have to be looked at until they are cleared, even if they are no longer owed."""
    return recall(_Shown, instance, _MEMORY_KEY, FORMAT_VERSION).red


def mark_days(
    instance: dg.DagsterInstance,
    assessments: Sequence[Assessment],
    now: datetime,
    partitions: Mapping[str, dg.PartitionsDefinition],
) -> None:
    """Bring these days' partitions up to date: those that members hold wrong first, and the latest first."""
    shown, marked = recall(_Shown, instance, _MEMORY_KEY, FORMAT_VERSION), 0
    days = [
        (status, assessment)
        for status, assessment in zip(day_statuses(instance, assessments, now), assessments, strict=True)
        if status.exchange in partitions
        and partitions[status.exchange].has_partition_key(str(status.trade_date))
    ]
    colours = Colours(instance, partitions, [status for status, _ in days])
    days.sort(key=lambda day: (bool(day[1].troubles), not day[0].ok, day[0].trade_date), reverse=True)
    for status, assessment in days:
        if marked >= MARKS_PER_TICK:
            break
        name, verdict = f"{status.exchange}/{status.trade_date}", _verdict(status, assessment)
        was_recoloured = colours.correct(status, is_right=verdict["passed"])
        # A new materialization hides what was shown, even if the state is the same.
        facts = f"{status.model_dump_json()} {colours.latest_materialization(status)}"
        digest = hashlib.sha256(facts.encode()).hexdigest()[:12]
        if was_recoloured or shown.digests.get(name) != digest:
            _mark(instance, status, verdict)
            shown.digests[name], marked = digest, marked + (_MARKS_IN_A_RUN if was_recoloured else 1)
            (shown.red.discard if verdict["passed"] else shown.red.add)((status.exchange, status.trade_date))
    if marked:
        remember(instance, _MEMORY_KEY, shown)


def _mark(instance: dg.DagsterInstance, status: DayStatus, verdict: dict[str, Any]) -> None:
    key, partition = delivery_key(status.exchange), str(status.trade_date)
    instance.report_runless_asset_event(
        dg.AssetObservation(key, partition=partition, metadata=verdict["metadata"])
    )
    # Dagster can store only one result without a run for each partition, ever. So it goes to the day's latest
    # run, where it replaces the last. A day with no run shows as missing.
    for run in runs.runs_by_day(instance, [status.trade_date])[status.exchange, status.trade_date][:1]:
        result = check_result(instance, status.exchange, CHECK, partition, **verdict)
        event = dg.DagsterEvent(
            dg.DagsterEventType.ASSET_CHECK_EVALUATION.value, run.job_name, event_specific_data=result
        )
        instance.report_dagster_event(event, run.run_id)


def day_check(
    home: Home, exchange_id: str, days: dg.PartitionsDefinition, settings: Settings
) -> dg.AssetChecksDefinition:
    def check(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        if not context.has_partition_key:  # *Execute all* names no day, and Dagster then takes no result
            return
        now, trade_date = settings.clock(), date.fromisoformat(context.partition_key)
        survey = survey_days(home, read_reference(home), [(exchange_id, trade_date)])
        if survey.errors:
            raise dg.Failure(survey.errors[0], allow_retries=False)
        (assessment,) = survey.assessments
        attempt = failed_attempts(context.instance, [assessment]).get(assessment.day)
        status = day_status(assessment, attempt, expectations(context.instance, now), now)
        yield dg.AssetCheckResult(**_verdict(status, assessment))

    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        spec = dg.AssetCheckSpec(
            CHECK, asset=delivery_key(exchange_id), partitions_def=days, description=_ASKS
        )
        return dg.multi_asset_check(name=f"{exchange_id}_{CHECK}", specs=[spec], can_subset=True)(check)


def _verdict(status: DayStatus, assessment: Assessment) -> dict[str, Any]:
    state = status.state if status.subscribers or not status.ok or status.withdrawn_from else "not owed"
    # Each is always there, or the page would go on showing an earlier one. As plain text, since they can
    # quote the inputs.
    shown = {"state": state, "cause": status.cause, "warnings_now": "\n".join(status.warnings)}
    holds = assessment.last_stop.holds if assessment.last_stop and state == "held" else ()
    shown["config_to_accept"] = config_to_accept(holds) if holds else None
    return {
        "passed": status.ok and not assessment.unserved,
        "description": f"{status.trade_date} is {state}",
        "metadata": {name: dg.MetadataValue.text(text or "none") for name, text in shown.items()},
    }
