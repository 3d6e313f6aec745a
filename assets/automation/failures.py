"""Which failed runs to tell the operator of: those that will not be tried again."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta

import dagster as dg

from lto_reports.errors import LtoError, StorageError
from lto_reports.home import Day, Home
from lto_reports.inputs import Listing
from lto_reports.inputs.reference import read_reference

from .. import runs
from ..outcomes import Failure, failure_of
from .pruning import PRUNE_JOB
from .retries import Tries
from .settings import Settings
from .triggers import why_not_wanted
from .webhook import Alert

_ALERTED_TAG = "lto/alerted"  # holds the run's own id, since a re-execution inherits its parent's tags
_FAILURES_WITHIN = timedelta(days=3)  # covers a daemon that was down for a weekend
_CAUSES = {
    None: "it was stopped, or met an unexpected error",
    "InputError": "its input is missing or damaged",
    "StorageError": "a folder or bucket cannot be used",
    "ClusterError": "the cluster cannot be used",
    "WarehouseError": "the warehouse is out of date or altered",
    "DeliveryError": "not every subscriber got its files",
}


@dataclass
class Failures:
    """The failed runs that one tick found, and the alerts that they call for."""

    alerts: list[Alert] = field(default_factory=list)
    dealt_with: list[tuple[dg.DagsterRun, str]] = field(
        default_factory=list
    )  # each with the tag that says so
    is_retrying: bool = False
    has_given_up: bool = False

    def mark_as_told(self, instance: dg.DagsterInstance) -> None:
        for run, tag in self.dealt_with:
            instance.add_run_tags(run.run_id, {tag: run.run_id})


def review_failures(
    instance: dg.DagsterInstance, home: Home, exchange_ids: Collection[str], settings: Settings
) -> Failures:
    failures = Failures()
    for run in _unreported_failures(instance):
        if run.job_name == PRUNE_JOB:
            failures.dealt_with.append((run, _ALERTED_TAG))
            text = f"lto-reports: the warehouse could not be pruned. See {_link(run, settings)}"
            failures.alerts.append(Alert(kind="failed", text=text, run_id=run.run_id))
        if runs.PARTITION_TAG not in run.tags:
            continue
        # The instance may serve other projects too.
        for name in (each for each in runs.exchange_ids(run) if each in exchange_ids):
            if run.tags.get(_alerted_tag(run, name)) != run.run_id:
                day = Day(home, name, date.fromisoformat(run.tags[runs.PARTITION_TAG]))
                _review_day(failures, instance, run, day, settings)
    return failures


def _review_day(
    failures: Failures, instance: dg.DagsterInstance, run: dg.DagsterRun, day: Day, settings: Settings
) -> None:
    told = (run, _alerted_tag(run, day.exchange))
    if not (failure := failure_of(instance, run, day.exchange)):
        failures.dealt_with.append(told)
        return
    try:
        tries, is_wanted = _retry_state(instance, day, settings)
    except LtoError as error:  # a `blocked` alert tells of this, and the end of an outage brings a try
        tries, is_wanted = Tries(instance, day.exchange, [run]), isinstance(error, StorageError)
    ids = [each.run_id for each in tries.made]
    is_last_try = ids[:1] == [run.run_id]
    if is_last_try and is_wanted and tries.next_try_time():
        failures.is_retrying = True
        return
    failures.dealt_with.append(told)
    if run.run_id in ids[1:] and runs.REQUESTED_AT_TAG in tries.made[0].tags:
        return  # it has been tried again, and the last try speaks for it
    gave_up = is_last_try and tries.are_used_up
    failures.has_given_up |= gave_up
    failures.alerts.append(_alert(run, day, failure, tries.failures if gave_up else None, settings))


def _alerted_tag(run: dg.DagsterRun, exchange_id: str) -> str:
    return f"{_ALERTED_TAG}.{exchange_id}" if len(runs.exchange_ids(run)) > 1 else _ALERTED_TAG


def _retry_state(instance: dg.DagsterInstance, day: Day, settings: Settings) -> tuple[Tries, bool]:
    """The day's tries, and whether the sensor wants it run."""
    earlier = runs.runs_by_day(instance, [day.trade_date])[day.exchange, day.trade_date]
    unwanted = why_not_wanted(instance, Listing.read(day), read_reference(day.home), settings.clock())
    return Tries.find(instance, day, earlier), not unwanted


def _unreported_failures(instance: dg.DagsterInstance) -> list[dg.DagsterRun]:
    recent = dg.RunsFilter(
        statuses=[dg.DagsterRunStatus.FAILURE], updated_after=datetime.now(UTC) - _FAILURES_WITHIN
    )
    failed = instance.get_runs(recent, ascending=True)
    return [run for run in failed if run.tags.get(_ALERTED_TAG) != run.run_id]


def _link(run: dg.DagsterRun, settings: Settings) -> str:
    return f"{settings.ui_url.rstrip('/')}/runs/{run.run_id}" if settings.ui_url else f"run {run.run_id}"


def _alert(run: dg.DagsterRun, day: Day, failure: Failure, tries: int | None, settings: Settings) -> Alert:
    cause, holds = _CAUSES.get(failure.kind, "it was refused"), ", ".join(failure.holds)
    gave_up = f" The automation has given up after {tries} tries." if tries else ""
    outcome = f"is held, because its input is very probably wrong ({holds})" if holds else f"failed: {cause}"
    return Alert(
        kind="held" if holds else "failed",
        text=f"lto-reports: {day} {outcome}.{gave_up} See {_link(run, settings)}",
        exchanges=[day.exchange],
        trade_dates=[day.trade_date],
        run_id=run.run_id,
    )
