"""Which days the automation answers for, and when each is due."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from ..rule531 import calendar
from ..rule531.terms import Exchange
from ..storage import Store


@dataclass(frozen=True)
class Expectations:
    """What is expected of an installation: from which day it delivers, and by what time."""

    installed_at: datetime
    first_day: date | None
    deadline: time  # in New York, on the next calendar day

    def first_day_for(self, exchange: Exchange) -> date:
        """Unless it is set, the last session that had ended at installation."""
        if self.first_day:
            return self.first_day
        day = calendar.today(self.installed_at) - timedelta(days=1)
        while calendar.why_closed(exchange, day):
            day -= timedelta(days=1)
        return day

    def due_time(self, trade_date: date) -> datetime:
        return datetime.combine(trade_date + timedelta(days=1), self.deadline, calendar.NEW_YORK)

    def is_overdue(self, trade_date: date, now: datetime) -> bool:
        """Whether the day is late if undelivered. By default, none is that fell due before installation."""
        due = self.due_time(trade_date)
        return due <= now and (trade_date >= self.first_day if self.first_day else due > self.installed_at)


def dated_folders(store: Store) -> list[date]:
    """The days that have a folder here, in order, from one listing of names."""
    dates = set()
    for name in store.folders():
        with suppress(ValueError):
            dates.add(date.fromisoformat(name))
    return sorted(dates)
