"""A day's state, as `status` shows it."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from .assessment import Assessment
from .expectations import Expectations

State = Literal[
    "delivered", "restated", "partial", "stale", "waiting", "ready", "running", "failed", "held", "late"
]


@dataclass(frozen=True)
class Attempt:
    """A day's latest run, unless it succeeded."""

    running: bool
    cause: str = ""  # of its failure
    held: bool = False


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

    @property
    def is_ok(self) -> bool:
        return self.state not in ("failed", "held", "late", "stale")


def day_status(
    assessment: Assessment, attempt: Attempt | None, expectations: Expectations, now: datetime
) -> DayStatus:
    trade_date, delivery = assessment.day.trade_date, None if assessment.unserved else assessment.delivery
    late = bool(assessment.unserved) and expectations.is_overdue(trade_date, now)
    cause = assessment.why_stale
    state: State
    if attempt and not attempt.running and assessment.needs_a_run:
        state, cause = "held" if attempt.held else "failed", "; ".join(filter(None, (attempt.cause, cause)))
    elif assessment.causes:
        state = "stale"
    elif late:
        state = "late"
    elif attempt and attempt.running:
        state = "running"
    elif assessment.unserved:
        state = "ready" if assessment.is_marked_complete else "waiting"
    elif delivery and delivery.quarantined:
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
        cause=cause,
        warnings=assessment.warnings,
    )
