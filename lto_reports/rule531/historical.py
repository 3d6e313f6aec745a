"""Rule 531(a)(4), (b)(4) and (c)(4): a report is historical data, and is made on the day after (T+1).

Ruling: a trade date can run from the following midnight in New York, and never earlier.
"""

from datetime import date, datetime

from ..contract import calendar
from ..contract.terms import Exchange
from ..errors import LtoError


def require_finished_session(exchange: Exchange, day: date, now: datetime | None = None) -> None:
    """Refuse a day that cannot be reported."""
    if day > calendar.today(now):
        raise LtoError(f"{day} is in the future")
    if reason := calendar.why_closed(exchange, day):
        raise LtoError(f"{day} is not a trading day: {exchange.name} was closed ({reason})")
    if day == calendar.today(now):
        raise LtoError(f"{day} has not ended: its reports can run from midnight in New York")
    if day < exchange.first_day:
        raise LtoError(f"{exchange.name} has no reports for {day}: they begin on {exchange.first_day}")
