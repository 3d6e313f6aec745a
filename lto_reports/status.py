"""Where a day stands: what is owed, by when, and what has been delivered."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal, TypeVar

from pydantic import BaseModel

from . import calendar
from .delivery import DeliveryRecord, delivery_history, is_delivered
from .errors import LtoError
from .exchanges import Exchange
from .home import Day
from .landing import is_complete, landing_signature
from .storage import Store

DEFAULT_DEADLINE = time(6, 30)
_T = TypeVar("_T")

State = Literal["delivered", "restated", "partial", "waiting", "ready", "running", "failed", "late"]


@dataclass(frozen=True)
class Expectations:
    """Which days the automation answers for, and when each is due."""

    installed_at: datetime
    first_day: date | None = None
    deadline: time = DEFAULT_DEADLINE  # in New York, on the next calendar day

    @classmethod
    def from_environment(cls, installed_at: datetime) -> "Expectations":
        return cls(
            installed_at,
            setting("LTO_FIRST_DAY", date.fromisoformat, "a date such as 2024-08-12"),
            setting("LTO_DEADLINE", _time_of_day, "a time in New York such as 06:30") or DEFAULT_DEADLINE,
        )

    def first_day_of(self, exchange: Exchange) -> date:
        """Unless it is set, the last session that had ended at installation."""
        if self.first_day:
            return self.first_day
        day = calendar.today(self.installed_at) - timedelta(days=1)
        while calendar.why_closed(exchange, day):
            day -= timedelta(days=1)
        return day

    def due_at(self, trade_date: date) -> datetime:
        return datetime.combine(trade_date + timedelta(days=1), self.deadline, calendar.NEW_YORK)

    def is_overdue(self, trade_date: date, now: datetime) -> bool:
        """Whether the day is late if undelivered. By default, none is that fell due before installation."""
        due = self.due_at(trade_date)
        return due <= now and (trade_date >= self.first_day if self.first_day else due > self.installed_at)


@dataclass(frozen=True)
class Attempt:
    """A day's latest run, unless it succeeded."""

    running: bool
    cause: str = ""  # of its failure


class DayStatus(BaseModel, frozen=True):
    exchange: str
    trade_date: date
    state: State
    late: bool  # undelivered past its deadline, which a failed day can also be
    due_at: datetime
    subscribers: int
    delivered_at: datetime | None
    quarantined: list[str]
    cause: str | None


def day_status(
    day: Day,
    subscribers: dict[str, tuple[str, ...]],
    attempt: Attempt | None,
    expectations: Expectations,
    now: datetime,
) -> DayStatus:
    delivered = is_delivered(day, subscribers)
    record = last_delivery(day, subscribers) if delivered else None
    late = not delivered and expectations.is_overdue(day.trade_date, now)
    # A failed rerun matters only if it was for a log that members do not have yet.
    superseded = record is not None and landing_signature(day) not in (None, record.landing_signature)
    state: State
    if attempt and not attempt.running and (superseded or not delivered):
        state = "failed"
    elif late:
        state = "late"
    elif attempt and attempt.running:
        state = "running"
    elif not delivered:
        state = "ready" if is_complete(day) else "waiting"
    elif record and record.quarantined:
        state = "partial"
    else:
        state = "restated" if record and record.restated else "delivered"
    return DayStatus(
        exchange=day.exchange,
        trade_date=day.trade_date,
        state=state,
        late=late,
        due_at=expectations.due_at(day.trade_date),
        subscribers=len(subscribers),
        delivered_at=record.finished_at if record else None,
        quarantined=list(record.quarantined) if record else [],
        cause=attempt.cause if attempt and state == "failed" else None,
    )


def last_delivery(day: Day, subscribers: Mapping[str, tuple[str, ...]]) -> DeliveryRecord | None:
    """The latest delivery to this home's target that gave all these subscribers all their reports."""
    for record in reversed(delivery_history(day)):
        served = {member.member_id: set(member.rows) for member in record.members}
        covers = all(served.get(member, set()) >= set(reports) for member, reports in subscribers.items())
        if record.complete and covers and record.target == day.home.outbox.locate():
            return record
    return None


def dated_folders(store: Store) -> list[date]:
    """The days that have a folder here, in order, from one listing of names."""
    dates = set()
    for name in store.folders():
        with suppress(ValueError):
            dates.add(date.fromisoformat(name))
    return sorted(dates)


def setting(name: str, parse: Callable[[str], _T], expected: str) -> _T | None:
    """An environment variable's value, or None if it is unset or empty."""
    text = os.environ.get(name, "").strip()
    try:
        return parse(text) if text else None
    except ValueError:
        raise LtoError(f"{name} is {text!r}, but must be {expected}") from None


def _time_of_day(text: str) -> time:
    hour, minute = text.split(":")
    return time(int(hour), int(minute))
