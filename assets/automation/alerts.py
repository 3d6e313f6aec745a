"""The sensor that tells the operator of late days and failed runs, once each."""

from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, timedelta

import dagster as dg

from lto_reports import calendar
from lto_reports.errors import LtoError
from lto_reports.home import Home
from lto_reports.reference import read_reference

from .. import runs
from . import lateness
from .memory import AlertMemory, Ledger, expectations
from .settings import Settings
from .webhook import Alert, post

_ALERTED_TAG = "lto/alerted"  # holds the run's own id, since a re-execution inherits its parent's tags
_FAILURES_WITHIN = timedelta(days=3)  # covers a daemon that was down for a weekend
_MAX_UNSENT = 100
_POSTS_PER_TICK = 4  # each may take its whole timeout, and a tick has a minute
_CAUSES = {
    "InputError": "its input is missing or damaged",
    "StorageError": "a folder or bucket cannot be used",
    "WarehouseError": "the warehouse is out of date or altered",
    "DeliveryError": "not every subscriber got its files",
}


def alerts_sensor(home: Home, loaded_exchanges: Collection[str], settings: Settings) -> dg.SensorDefinition:
    @dg.sensor(
        name="alerts",
        minimum_interval_seconds=settings.poll_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Marks late days in the UI, and sends them and failed runs to the webhook.",
    )
    def alerts(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        memory, now = AlertMemory.load(context.instance), settings.clock()
        runs.fail_abandoned_runs(context.instance)
        failed = _untold_failures(context.instance, loaded_exchanges)
        before = dict(memory.ledgers)
        problems = _judge_lateness(context, memory, home, loaded_exchanges, now)

        raised = [_failure_alert(context.instance, run, settings) for run in failed]
        raised += _late_alerts(before, memory.ledgers)
        raised += [
            Alert(kind="blocked", text=f"lto-reports: {problem}.")
            for problem in problems
            if memory.blocked.get(problem) != calendar.today(now)
        ]
        memory.blocked = dict.fromkeys(problems, calendar.today(now))
        for alert in raised:
            context.log.warning(alert.text)
        if settings.webhook_url:
            memory.unsent = _send(context, settings.webhook_url, [*memory.unsent, *raised][-_MAX_UNSENT:])
        memory.save(context.instance)
        for run in failed:
            context.instance.add_run_tags(run.run_id, {_ALERTED_TAG: run.run_id})

        notes = [
            *problems,
            *(f"{name}: {lateness.describe(it.late)}" for name, it in memory.ledgers.items() if it.late),
        ]
        if memory.unsent:
            notes.append(f"{len(memory.unsent)} alerts are waiting for the webhook")
        news = (lateness.check_news(context.instance, *entry) for entry in memory.ledgers.items())
        return dg.SensorResult(
            skip_reason="; ".join(notes) or "No day is late", asset_events=list(filter(None, news))
        )

    return alerts


def _judge_lateness(
    context: dg.SensorEvaluationContext,
    memory: AlertMemory,
    home: Home,
    loaded: Collection[str],
    now: datetime,
) -> list[str]:
    """Bring the ledgers up to date. Returns whatever stops the automation, in words fit to send."""
    try:
        reference = read_reference(home)
    except LtoError as error:
        context.log.error(str(error))
        return ["nothing can run, because the reference data cannot be read; `lto-reports status` says why"]
    expected = expectations(context.instance, now)
    problems = [
        f"{name} cannot run until the code location is reloaded"
        for name in reference.exchanges
        if name not in loaded
    ]
    memory.ledgers = {name: ledger for name, ledger in memory.ledgers.items() if name in reference.exchanges}
    for name, exchange in reference.exchanges.items():
        try:
            memory.ledgers[name] = lateness.updated(
                memory.ledgers.get(name), home, exchange, reference, expected, now
            )
        except LtoError as error:
            context.log.error(str(error))
            return [
                *problems,
                "deliveries cannot be read, so days may be late; `lto-reports status` says why",
            ]
    return problems


def _late_alerts(before: dict[str, Ledger], after: dict[str, Ledger]) -> Iterator[Alert]:
    for name, ledger in after.items():
        if new := sorted(set(ledger.late) - set(before[name].late if name in before else ())):
            text = f"lto-reports: {name} is late, {lateness.describe(new)}."
            yield Alert(kind="late", text=text, exchanges=[name], trade_dates=new)


def _untold_failures(instance: dg.DagsterInstance, exchange_ids: Collection[str]) -> list[dg.DagsterRun]:
    """Ours only, since the instance may serve other projects too."""
    recent = dg.RunsFilter(
        statuses=[dg.DagsterRunStatus.FAILURE], updated_after=datetime.now(UTC) - _FAILURES_WITHIN
    )
    return [
        run
        for run in instance.get_runs(recent, ascending=True)
        if run.tags.get(_ALERTED_TAG) != run.run_id
        and runs.PARTITION_TAG in run.tags
        and any(name in exchange_ids for name in runs.exchanges_of(run))
    ]


def _failure_alert(instance: dg.DagsterInstance, run: dg.DagsterRun, settings: Settings) -> Alert:
    exchanges, trade_date = runs.exchanges_of(run), date.fromisoformat(run.tags[runs.PARTITION_TAG])
    cause = "it was stopped, or met an unexpected error"
    if (event := runs.step_failure(instance, run)) and (failure := event.step_failure_data.user_failure_data):
        cause = _CAUSES.get(str(failure.metadata["kind"].value), "it was refused")
    where = f"{settings.ui_url.rstrip('/')}/runs/{run.run_id}" if settings.ui_url else f"run {run.run_id}"
    text = f"lto-reports: {', '.join(exchanges)} {trade_date} failed: {cause}. See {where}"
    return Alert(kind="failed", text=text, exchanges=exchanges, trade_dates=[trade_date], run_id=run.run_id)


def _send(context: dg.SensorEvaluationContext, url: str, alerts: list[Alert]) -> list[Alert]:
    """Returns those left for the next tick."""
    for sent, alert in enumerate(alerts[:_POSTS_PER_TICK]):
        try:
            post(url, alert)
        except LtoError as error:
            context.log.error(str(error))
            return alerts[sent:]
    return alerts[_POSTS_PER_TICK:]
