"""Which owed days are past their deadline. Each day is judged for itself, so a backfill hides nothing."""

from datetime import date, datetime, timedelta

import dagster as dg
from pydantic import BaseModel

from lto_reports import calendar
from lto_reports.delivery import is_delivered
from lto_reports.exchanges import Exchange
from lto_reports.findings import name_some
from lto_reports.home import Day, Home
from lto_reports.reference import Reference
from lto_reports.status import Expectations, dated_folders

from ..graph import DELIVERY

CHECK_NAME = "no_day_is_late"
# Bounds one tick's work after a long outage, or when the first day is years back.
_DAYS_PER_TICK = 60


class Ledger(BaseModel, frozen=True):
    """One exchange's late days. A day is judged once, at its deadline, and stays here until it is mended."""

    first_day: date
    next_day: date  # to be judged
    late: list[date] = []


def updated(
    ledger: Ledger | None,
    home: Home,
    exchange: Exchange,
    reference: Reference,
    expectations: Expectations,
    now: datetime,
) -> Ledger:
    def is_missing(trade_date: date, may_be_delivered: bool = True) -> bool:
        if calendar.why_closed(exchange, trade_date) or not expectations.is_overdue(trade_date, now):
            return False
        subscribers = reference.subscribers(exchange.id, trade_date)
        day = Day(home, exchange.id, trade_date)
        return bool(subscribers) and not (may_be_delivered and is_delivered(day, subscribers))

    first_day = max(expectations.first_day_of(exchange), exchange.first_day)
    next_day = ledger.next_day if ledger and ledger.first_day == first_day else first_day
    # Every delivery leaves an audit record, so one listing tells which late days are worth a second look.
    audited = set(dated_folders(home.audit / exchange.id)) if ledger and ledger.late else set()
    late = {day for day in (ledger.late if ledger else ()) if is_missing(day, day in audited)}
    for _ in range(_DAYS_PER_TICK):
        if expectations.due_at(next_day) > now:
            break
        if is_missing(next_day):
            late.add(next_day)
        next_day += timedelta(days=1)
    return Ledger(first_day=first_day, next_day=next_day, late=sorted(late))


def describe(late: list[date]) -> str:
    return f"not delivered by the deadline: {name_some(map(str, late))}"


def check_definition(exchange_id: str) -> dg.AssetsDefinition:
    """The check in the UI. No run executes it: the alerts sensor reports its result."""
    spec = dg.AssetCheckSpec(
        CHECK_NAME,
        asset=dg.AssetKey([exchange_id, DELIVERY]),
        description="Every day that is owed and past its deadline has been delivered.",
    )
    return dg.AssetsDefinition(specs=[], check_specs_by_output_name={CHECK_NAME: spec})


def check_result(exchange_id: str, late: list[date]) -> dg.AssetCheckEvaluation:
    return dg.AssetCheckEvaluation(
        dg.AssetKey([exchange_id, DELIVERY]),
        CHECK_NAME,
        passed=not late,
        metadata={"late_days": len(late)},
        description=describe(late).capitalize() if late else None,
    )
