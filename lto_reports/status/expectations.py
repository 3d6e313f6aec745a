"""Which days the automation answers for, and when each is due."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import TypeVar

from ..errors import LtoError
from ..rule531 import calendar
from ..rule531.terms import Exchange
from ..storage import Store

DEFAULT_DEADLINE = time(6, 30)
_T = TypeVar("_T")


@dataclass(frozen=True)
class Expectations:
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
