"""Which days the automation answers for, and when each is due."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from ...contract import calendar
from ...contract.terms import Exchange
from ...home import Home
from ...storage.dated import dated_folders


@dataclass(frozen=True)
class Expectations:
    """What is expected of an installation: from which day it delivers, and by what time."""

    installed_at: datetime
    first_day: date | None
    deadline: time  # in New York, on the next calendar day

    def first_day_for(self, exchange: Exchange) -> date:
        """Unless it is set, the last session that had ended at installation."""
        return self.first_day or last_finished_session(exchange, calendar.today(self.installed_at))

    def due_time(self, trade_date: date) -> datetime:
        return due_time(trade_date, self.deadline)

    def is_overdue(self, trade_date: date, now: datetime) -> bool:
        """Whether the day is late if undelivered. By default, none is that fell due before installation."""
        due = self.due_time(trade_date)
        return due <= now and (trade_date >= self.first_day if self.first_day else due > self.installed_at)


def due_time(trade_date: date, deadline: time) -> datetime:
    return datetime.combine(trade_date + timedelta(days=1), deadline, calendar.NEW_YORK)


def last_finished_session(exchange: Exchange, today: date) -> date:
    day = today - timedelta(days=1)
    while calendar.why_closed(exchange, day):
        day -= timedelta(days=1)
    return day


def first_day_held(home: Home, exchange_ids: Iterable[str]) -> date | None:
    """The earliest day that has landed or been delivered, on any of these exchanges."""
    folders = (area / name for name in exchange_ids for area in (home.landing, home.audit))
    return min((day for folder in folders for day in dated_folders(folder)), default=None)
