"""Dagster's runs: making one in this process, and what their record says about a day."""

import hashlib
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date

import dagster as dg

# Private: neither `execute_in_process` nor `execute_job` records a run's code location, and without one the
# UI cannot list the run under its job or re-execute it.
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.execution.api import execute_run_iterator
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin

from lto_reports.home import Day
from lto_reports.inputs import landing_signature
from lto_reports.operations.sftp import KEYS_FOLDER

from .liveness import fail_abandoned_runs, liveness_lock

PARTITION_TAG = "dagster/partition"
# On each run that the schedule or a sensor asks for, and so the sign of a run that is unattended.
REQUESTED_AT_TAG = "lto/requested_at"
# On each run of a backfill: one from the command line, or else from the UI.
BACKFILL_TAG, UI_BACKFILL_TAG = "lto/backfill", "dagster/backfill"
# Its name in every workspace.yaml.
CODE_LOCATION = "lto_assets.definitions"
# Its runs only turn a partition red, and are no attempt at their day.
MARK_JOB = "mark_day_as_wrong"
_JOB_SUFFIX = "_reports"
_LATEST_FAILURES = 100
_FINISHED = (dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED)


def job_name(exchange_id: str) -> str:
    return exchange_id + _JOB_SUFFIX


def exchange_ids(run: dg.DagsterRun) -> list[str]:
    """A run launched from the asset graph can span exchanges."""
    if run.job_name == MARK_JOB:
        return []
    if run.job_name.endswith(_JOB_SUFFIX):
        return [run.job_name.removesuffix(_JOB_SUFFIX)]
    return sorted({key.path[0] for key in run.asset_selection or ()})


def execute_here(
    instance: dg.DagsterInstance,
    job: dg.JobDefinition,
    trade_date: date,
    run_config: Mapping[str, object],
    tags: Mapping[str, str],
    on_event: Callable[[dg.EventLogEntry], None],
) -> dg.DagsterRun:
    """Execute a run in this process, and return its record."""
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(CODE_LOCATION), "__repository__")
    with liveness_lock(instance, run_id := str(uuid.uuid4())):
        run = instance.create_run_for_job(
            job,
            run_id=run_id,
            run_config=run_config,
            tags={
                PARTITION_TAG: str(trade_date),
                "dagster/partition_set": f"{job.name}_partition_set",
                **tags,
            },
            remote_job_origin=RemoteJobOrigin(repository, job.name),
        )
        try:
            instance.add_event_listener(run_id, on_event)
            list(execute_run_iterator(InMemoryJob(job), run, instance))
        finally:
            run = instance.get_run_by_id(run_id) or run
            if not run.is_finished:
                instance.report_run_failed(run, "It was interrupted.")
    fail_abandoned_runs(instance)
    return run


def runs_by_day(
    instance: dg.DagsterInstance, trade_dates: Iterable[date]
) -> dict[tuple[str, date], list[dg.DagsterRun]]:
    """The runs for each exchange and date, newest first."""
    found = defaultdict(list)
    if keys := [str(trade_date) for trade_date in trade_dates]:
        for run in instance.get_runs(dg.RunsFilter(tags={PARTITION_TAG: keys})):
            for exchange_id in exchange_ids(run):
                found[exchange_id, date.fromisoformat(run.tags[PARTITION_TAG])].append(run)
    return found


def days_under_way(instance: dg.DagsterInstance) -> set[tuple[str, date]]:
    """The exchanges and dates that have a run queued or executing."""
    unfinished = [status for status in dg.DagsterRunStatus if status not in _FINISHED]
    return _days_of(instance.get_runs(dg.RunsFilter(statuses=unfinished)))


def days_lately_failed(instance: dg.DagsterInstance) -> set[tuple[str, date]]:
    failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE])
    return _days_of(instance.get_runs(failed, limit=_LATEST_FAILURES))


def _days_of(runs: Iterable[dg.DagsterRun]) -> set[tuple[str, date]]:
    days = set()
    for run in runs:
        with suppress(KeyError, ValueError):  # another project's
            days |= {(name, date.fromisoformat(run.tags[PARTITION_TAG])) for name in exchange_ids(run)}
    return days


def inputs_tag(day: Day) -> tuple[str, str]:
    """A run tag whose value changes with the landed files, the reference data or the delivery target."""
    tables = (file for file in day.home.reference.files() if not file.key.startswith(f"{KEYS_FOLDER}/"))
    reference = [(file.key, file.size_bytes, file.version) for file in tables]
    inputs = repr((landing_signature(day), reference, day.home.outbox.locate()))
    return f"lto/inputs.{day.exchange}", hashlib.sha256(inputs.encode()).hexdigest()[:16]
