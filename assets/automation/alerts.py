"""The sensor that alerts the operator, once each, to late and stale days, warnings and failed runs."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime

import dagster as dg

from lto_reports.contract import calendar
from lto_reports.contract.text import name_some
from lto_reports.errors import LtoError
from lto_reports.home import Home
from lto_reports.inputs.reference import read_reference
from lto_reports.inputs.warning_kinds import WarningKind
from lto_reports.operations.status import Cause
from lto_reports.storage.patience import in_a_hurry

from .. import runs
from ..liveness import fail_abandoned_runs
from . import checks
from .day_marks import mark_days
from .failures import review_failures
from .memory import AlertMemory, Trouble
from .settings import Settings
from .watch import Review, review_days
from .webhook import Alert, post

_MAX_UNSENT = 100
_POSTS_PER_TICK = 4  # each may take its whole timeout, and a tick has a minute
_NO_REFERENCE = "nothing can run, because the reference data cannot be read; `lto-reports status` says why"
_NO_DELIVERIES = "deliveries cannot be checked, so days may be late or stale; `lto-reports status` says why"


def alerts_sensor(
    home: Home, loaded_exchanges: Mapping[str, dg.PartitionsDefinition], settings: Settings
) -> dg.SensorDefinition:
    @dg.sensor(
        name="alerts",
        minimum_interval_seconds=settings.poll_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Shows each day's state in the UI, and sends alerts to the webhook.",
    )
    @in_a_hurry()
    def alerts(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        instance, now = context.instance, settings.clock()
        memory, today = AlertMemory.load(instance), calendar.today(now)
        fail_abandoned_runs(instance)
        failures = review_failures(instance, home, loaded_exchanges, settings)
        review, problems = _review(context, memory, home, loaded_exchanges, now)

        # An outage that runs are meeting is told by the last of them, if it lasts.
        if failures.has_given_up:
            memory.blocked[_NO_DELIVERIES] = today
        is_quiet = failures.is_retrying or (
            _NO_DELIVERIES in problems and bool(runs.days_under_way(instance))
        )
        untold = [problem for problem in problems if memory.blocked.get(problem) != today]
        untold = [problem for problem in untold if not (is_quiet and problem == _NO_DELIVERIES)]
        memory.blocked = {problem: day for problem, day in memory.blocked.items() if problem in problems}
        memory.blocked |= dict.fromkeys(untold, today)

        raised = [*failures.alerts, *_day_alerts(review.new_troubles)]
        raised += [Alert(kind="blocked", text=f"lto-reports: {problem}.") for problem in untold]
        for alert in raised:
            context.log.warning(alert.text)
        if settings.webhook_url:
            memory.unsent = _send(context, settings.webhook_url, [*memory.unsent, *raised][-_MAX_UNSENT:])
        memory.save(instance)
        failures.mark_as_told(instance)
        mark_days(instance, review.at_rest, now, loaded_exchanges)

        notes = problems + [
            f"{name}: {days}"
            for name in loaded_exchanges
            for kind in ("late", "stale")
            if (days := checks.describe(kind, name, memory.troubles))
        ]
        if memory.unsent:
            notes.append(f"{len(memory.unsent)} alerts are waiting for the webhook")
        # What could not be looked at has not passed.
        results = (
            each
            for name in loaded_exchanges
            for each in checks.changed_results(instance, name, memory.troubles)
        )
        could_not_check = _NO_REFERENCE in problems or _NO_DELIVERIES in problems
        return dg.SensorResult(
            skip_reason="; ".join(notes) or "No day is late or stale",
            asset_events=[result for result in results if not (could_not_check and result.passed)],
        )

    return alerts


def _review(
    context: dg.SensorEvaluationContext,
    memory: AlertMemory,
    home: Home,
    loaded: Collection[str],
    now: datetime,
) -> tuple[Review, list[str]]:
    """What was found, and whatever stops the automation, in words fit to send."""
    try:
        reference = read_reference(home)
    except LtoError as error:
        context.log.error(str(error))
        return Review(set(), []), [_NO_REFERENCE]
    problems = [
        f"{name} cannot run until the code location is reloaded"
        for name in reference.exchanges
        if name not in loaded
    ]
    try:
        review = review_days(memory, context.instance, home, reference, now)
    except LtoError as error:
        review = Review(set(), [str(error)])
    for text in review.errors:
        context.log.error(text)
    return review, [*problems, _NO_DELIVERIES] if review.errors else problems


def _day_alerts(new_troubles: set[Trouble]) -> Iterator[Alert]:
    late, stale, warned = (
        {each for each in new_troubles if each.kind == kind} for kind in ("late", "stale", "warning")
    )
    for name in sorted({each.exchange for each in late}):
        text = f"{name} is late, {checks.describe('late', name, late)}."
        yield _alert(text, [each for each in late if each.exchange == name])
    if stale:
        causes = [cause for cause in Cause if cause.name in {each.detail for each in stale}]
        yield _alert(
            f"{_days_as_subject(stale)} stale: {'; '.join(causes)}. `lto-reports status` says what to do.",
            stale,
        )
    if warned:
        kinds = [kind for kind in WarningKind if kind.name in {each.detail for each in warned}]
        text = f"{_days_as_subject(warned)} delivered with a new kind of warning: {'; '.join(kinds)}."
        yield _alert(f"{text} `lto-reports status` has the details.", warned)


def _days_as_subject(troubles: set[Trouble]) -> str:
    dates = {str(each.trade_date) for each in troubles}
    verb = "is" if len(dates) == 1 else "are"
    return f"{name_some({each.exchange for each in troubles})} {name_some(dates)} {verb}"


def _alert(text: str, troubles: Iterable[Trouble]) -> Alert:
    kinds, exchanges, dates = zip(
        *((each.kind, each.exchange, each.trade_date) for each in troubles), strict=True
    )
    return Alert(
        kind=kinds[0],
        text=f"lto-reports: {text}",
        exchanges=sorted(set(exchanges)),
        trade_dates=sorted(set(dates)),
    )


def _send(context: dg.SensorEvaluationContext, url: str, alerts: list[Alert]) -> list[Alert]:
    """Post the first few alerts, and return those left for the next tick."""
    for sent, alert in enumerate(alerts[:_POSTS_PER_TICK]):
        try:
            post(url, alert)
        except LtoError as error:
            context.log.error(str(error))
            return alerts[sent:]
    return alerts[_POSTS_PER_TICK:]
