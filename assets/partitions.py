"""The trading days that the UI shows."""

from collections.abc import Iterable
from datetime import date, timedelta

import dagster as dg

from lto_reports.contract import calendar
from lto_reports.contract.terms import Exchange
from lto_reports.errors import LtoError
from lto_reports.home import Home
from lto_reports.operations.status import first_day_held, last_finished_session

_WEEKENDS = "0 0 * * 0,6"
# Dagster needs the holidays ahead as a list, which is made anew whenever the definitions load.
_HOLIDAY_YEARS_AHEAD = 3


def first_day_shown(home: Home, exchanges: Iterable[Exchange], first_day_set: date | None) -> date:
    """The home's own first day, so that a partition which is missing is a day that is missing."""
    exchanges = list(exchanges)
    try:
        held = first_day_held(home, (each.id for each in exchanges))
    except LtoError as error:
        # With too many days the UI is untidy. With too few, some could not be run.
        dg.get_dagster_logger().error(f"{error}; every day is shown until the code location is reloaded")
        return date.min
    # With no first day set, a new installation's automation begins with the last finished session.
    latest = min(last_finished_session(each, calendar.today()) for each in exchanges)
    return min(filter(None, (held, first_day_set, latest)))


def trading_days(exchange: Exchange, first_day: date) -> dg.DailyPartitionsDefinition:
    """One partition for each session. It appears at the following midnight in New York."""
    first = max(first_day, exchange.first_day)
    last = date(calendar.today().year + _HOLIDAY_YEARS_AHEAD, 12, 31)
    dates = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
    closed = [day for day in dates if day.isoweekday() <= 5 and calendar.why_closed(exchange, day)]
    return dg.DailyPartitionsDefinition(
        start_date=str(first),
        timezone=str(calendar.NEW_YORK),
        exclusions=[_WEEKENDS, *map(calendar.midnight, closed)],
    )
