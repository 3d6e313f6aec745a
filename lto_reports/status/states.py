"""A day's state, as `status` shows it."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from .expectations import Expectations
from .standing import Standing

State = Literal["delivered", "restated", "partial", "stale", "waiting", "ready", "running", "failed", "late"]


@dataclass(frozen=True)
class Attempt:
    """A day's latest run, unless it succeeded."""

    running: bool
    cause: str = ""  # of its failure


class DayStatus(BaseModel, frozen=True):
    exchange: str
    trade_date: date
    state: State
    late: bool  # undelivered past its deadline, which a failed or stale day can also be
    due_at: datetime
    subscribers: int
    delivered_at: datetime | None
    quarantined: list[str]
    cause: str | None
    warnings: list[str]

    @property
    def is_ok(self) -> bool:
        return self.state not in ("failed", "late", "stale")


def day_status(
    standing: Standing, attempt: Attempt | None, expectations: Expectations, now: datetime
) -> DayStatus:
    trade_date, delivery = standing.day.trade_date, None if standing.lacking else standing.delivery
    late = bool(standing.lacking) and expectations.is_overdue(trade_date, now)
    cause = standing.why_stale
    state: State
    if attempt and not attempt.running and standing.awaits_a_run:
        state, cause = "failed", "; ".join(filter(None, (attempt.cause, cause)))
    elif standing.causes:
        state = "stale"
    elif late:
        state = "late"
    elif attempt and attempt.running:
        state = "running"
    elif standing.lacking:
        state = "ready" if standing.is_marked_complete else "waiting"
    elif delivery and delivery.quarantined:
        state = "partial"
    else:
        state = "restated" if delivery and delivery.restated else "delivered"
    return DayStatus(
        exchange=standing.day.exchange,
        trade_date=trade_date,
        state=state,
        late=late,
        due_at=expectations.due_at(trade_date),
        subscribers=standing.subscribers,
        delivered_at=delivery.finished_at if delivery else None,
        quarantined=delivery.quarantined if delivery else [],
        cause=cause,
        warnings=standing.warnings,
    )
