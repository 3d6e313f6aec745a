"""Trading days. The options exchanges keep the New York Stock Exchange's holidays."""

from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays

from .terms import Exchange

NEW_YORK = ZoneInfo("America/New_York")
OPENING_TIME = time(9, 30)
_SATURDAY = 5


@cache
def _holidays(year: int) -> dict[date, str]:
    return dict(holidays.financial_holidays("XNYS", years=year))


@cache
def _half_days(year: int) -> set[date]:
    return set(holidays.financial_holidays("XNYS", years=year, categories=("half_day",)))


def closing_time(day: date) -> time:
    return time(13) if day in _half_days(day.year) else time(16)


def why_closed(exchange: Exchange, day: date) -> str | None:
    """What kept the exchange shut, or None for a trading day."""
    for closure in exchange.closures:
        if closure.date == day:
            return closure.source or "an unscheduled closure"
    return _why_all_are_closed(day)


def _why_all_are_closed(day: date) -> str | None:
    return f"a {day:%A}" if day.weekday() >= _SATURDAY else _holidays(day.year).get(day)


def usual_sessions(first: date, last: date) -> list[date]:
    """The trading days from `first` to `last` of an exchange that has no closures of its own."""
    days = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
    return [day for day in days if _why_all_are_closed(day) is None]


def sessions(exchange: Exchange, first: date, last: date) -> list[date]:
    """The trading days from `first` to `last` on which the exchange offers a report."""
    usual = usual_sessions(max(first, exchange.first_day), last)
    return [day for day in usual if why_closed(exchange, day) is None]


def midnight(day: date) -> datetime:
    """The start of a day in New York."""
    return datetime.combine(day, time(), NEW_YORK)


def today(now: datetime | None = None) -> date:
    """The date in New York. Every earlier day has ended."""
    return (now or datetime.now(UTC)).astimezone(NEW_YORK).date()
