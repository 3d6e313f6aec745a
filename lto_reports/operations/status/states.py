"""A day's state, as `status` shows it."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from ...contract.text import name_some
from .assessment import Assessment, Attempt, Cause
from .expectations import Expectations

State = Literal[
    "delivered",
    "restated",
    "partial",
    "stale",
    "waiting",
    "ready",
    "running",
    "failed",
    "held",
    "late",
    "withdrawn",
]


class DayStatus(BaseModel, frozen=True):
    """One day as `status --json` prints it, so its fields are public."""

    exchange: str
    trade_date: date
    state: State
    late: bool  # undelivered past its deadline, which a failed, held or stale day can also be
    due_at: datetime
    subscribers: int
    delivered_at: datetime | None
    quarantined: list[str]
    cause: str | None
    warnings: list[str]
    partial_note: str | None
    withdrawn_from: list[str]
    ok: bool


def day_status(
    assessment: Assessment, attempt: Attempt | None, expectations: Expectations, now: datetime
) -> DayStatus:
    """`attempt` is what the record of runs says. Where that has nothing, the audit record may."""
    trade_date, delivery = assessment.day.trade_date, None if assessment.unserved else assessment.delivery
    late = bool(assessment.unserved) and expectations.is_overdue(trade_date, now)
    attempt = attempt or assessment.last_stop
    failure = attempt if attempt and not attempt.running and assessment.needs_a_run else None
    causes = (
        failure.cause if failure else None,
        f"{Cause.WITHDRAWN} ({name_some(owed)})" if (owed := assessment.withdrawn_but_owed) else None,
        assessment.why_stale,
        Cause.EXPOSED if assessment.exposed else None,
    )
    state: State
    if assessment.withdrawn_but_owed:
        state = "withdrawn"
    elif failure:
        state = "held" if failure.holds else "failed"
    elif assessment.troubles:
        state = "stale"
    elif late:
        state = "late"
    elif attempt and attempt.running:
        state = "running"
    elif assessment.unserved:
        state = "ready" if assessment.is_marked_complete else "waiting"
    elif assessment.withdrawn_from:
        state = "withdrawn"
    elif delivery and (delivery.quarantined or delivery.partial_note):
        state = "partial"
    else:
        state = "restated" if delivery and delivery.restated else "delivered"
    return DayStatus(
        exchange=assessment.day.exchange,
        trade_date=trade_date,
        state=state,
        late=late,
        due_at=expectations.due_time(trade_date),
        subscribers=assessment.subscribers,
        delivered_at=delivery.finished_at if delivery else None,
        quarantined=delivery.quarantined if delivery else [],
        cause="; ".join(filter(None, causes)) or None,
        warnings=assessment.warnings,
        partial_note=delivery.partial_note if delivery else None,
        withdrawn_from=assessment.withdrawn_from,
        ok=not (failure or late or assessment.troubles),
    )
