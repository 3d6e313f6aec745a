"""Which owed days are past their deadline. Each day is judged for itself, so a backfill hides nothing."""

from datetime import date, datetime, timedelta
from typing import Any

import dagster as dg

from lto_reports import calendar
from lto_reports.delivery import is_delivered
from lto_reports.exchanges import Exchange
from lto_reports.findings import name_some
from lto_reports.home import Day, Home
from lto_reports.reference import Reference, read_reference
from lto_reports.status import Expectations, dated_folders

from ..graph import DELIVERY
from .memory import AlertMemory, Ledger, expectations
from .settings import Settings

CHECK_NAME = "no_day_is_late"
# Bounds one tick's work after a long outage, or when the first day is years back.
_DAYS_PER_TICK = 60


def updated(
    ledger: Ledger | None,
    home: Home,
    exchange: Exchange,
    reference: Reference,
    expected: Expectations,
    now: datetime,
) -> Ledger:
    def is_missing(trade_date: date, may_be_delivered: bool = True) -> bool:
        if calendar.why_closed(exchange, trade_date) or not expected.is_overdue(trade_date, now):
            return False
        subscribers = reference.subscribers(exchange.id, trade_date)
        day = Day(home, exchange.id, trade_date)
        return bool(subscribers) and not (may_be_delivered and is_delivered(day, subscribers))

    first_day = max(expected.first_day_of(exchange), exchange.first_day)
    next_day = ledger.next_day if ledger and ledger.first_day == first_day else first_day
    # Every delivery leaves an audit record, so one listing tells which late days are worth a second look.
    audited = set(dated_folders(home.audit / exchange.id)) if ledger and ledger.late else set()
    late = {day for day in (ledger.late if ledger else ()) if is_missing(day, day in audited)}
    for _ in range(_DAYS_PER_TICK):
        if expected.due_at(next_day) > now:
            break
        if is_missing(next_day):
            late.add(next_day)
        next_day += timedelta(days=1)
    return Ledger(first_day=first_day, next_day=next_day, late=sorted(late))


def describe(late: list[date]) -> str:
    return f"not delivered by the deadline: {name_some(map(str, late))}"


def check_definition(home: Home, exchange_id: str, settings: Settings) -> dg.AssetChecksDefinition:
    """The check in the UI. The alerts sensor keeps its result current without launching a run."""

    @dg.asset_check(
        name=CHECK_NAME,
        asset=dg.AssetKey([exchange_id, DELIVERY]),
        description="Every day that is owed and past its deadline has been delivered.",
    )
    def check(context: dg.AssetCheckExecutionContext) -> dg.AssetCheckResult:
        now, reference = settings.clock(), read_reference(home)
        ledger = AlertMemory.load(context.instance).ledgers.get(exchange_id)
        exchange, expected = reference.exchange(exchange_id), expectations(context.instance, now)
        return dg.AssetCheckResult(**_verdict(updated(ledger, home, exchange, reference, expected, now)))

    return check


def check_news(
    instance: dg.DagsterInstance, exchange_id: str, ledger: Ledger
) -> dg.AssetCheckEvaluation | None:
    """The check's result, unless the UI already shows it."""
    result = dg.AssetCheckEvaluation(dg.AssetKey([exchange_id, DELIVERY]), CHECK_NAME, **_verdict(ledger))
    shown = instance.get_latest_asset_check_evaluation_record(result.asset_check_key)
    evaluation = shown.evaluation if shown else None  # only planned, if a run has yet to execute the check
    is_shown = (
        isinstance(evaluation, dg.AssetCheckEvaluation) and evaluation.description == result.description
    )
    return None if is_shown else result


def _verdict(ledger: Ledger) -> dict[str, Any]:
    return {
        "passed": not ledger.late,
        "metadata": {"late_days": len(ledger.late)},
        "description": describe(ledger.late).capitalize() if ledger.late else "No day is late",
    }
