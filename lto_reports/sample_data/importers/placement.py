"""Choosing the trading day on which to land data from another venue, and moving its times onto that day."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from ...contract import calendar
from ...contract.terms import Exchange
from ...errors import InputError

_SECOND_NS = 10**9
_MINUTE_NS = 60 * _SECOND_NS
_HOUR_NS = 60 * _MINUTE_NS
_DAY_NS = 24 * _HOUR_NS
_LONGEST_CLOSURE = timedelta(days=14)


@dataclass(frozen=True)
class Placement:
    source_date: date  # of the session that the data is from
    trade_date: date
    shift_ns: int  # added to every time

    def describe(self) -> str:
        if not self.shift_ns:
            return "The times are unchanged."
        shift = abs(self.shift_ns)
        days, hours, minutes = shift // _DAY_NS, shift % _DAY_NS // _HOUR_NS, shift % _HOUR_NS // _MINUTE_NS
        amounts = {"day": days, "hour": hours, "minute": minutes, "ns": shift % _MINUTE_NS}
        words = (
            f"{amount:,} {unit}{'s' * (amount > 1 and unit != 'ns')}"
            for unit, amount in amounts.items()
            if amount
        )
        return (
            f"The data is of {self.source_date}. To fit the session of {self.trade_date}, every time was "
            f"moved {'later' if self.shift_ns > 0 else 'earlier'} by exactly {' '.join(words)}."
        )


def place(exchange: Exchange, first_ts: int, last_ts: int, trade_date: date | None) -> Placement:
    """Keep the time of day where the data then fits between two midnights in New York."""
    # A daily file starts at midnight UTC, and a CME session earlier still: the evening before, in New York.
    source_date = datetime.fromtimestamp((first_ts + last_ts) // 2 // _SECOND_NS, UTC).date()
    trade_date = trade_date or _nearest_session(exchange, source_date)
    start_ts, end_ts = (
        int(calendar.midnight(trade_date + timedelta(days)).timestamp()) * _SECOND_NS for days in (0, 1)
    )
    for step_ns in (_DAY_NS, _HOUR_NS, _MINUTE_NS, 1):
        least_shift_ns = -((first_ts - start_ts) // step_ns) * step_ns
        if last_ts + least_shift_ns < end_ts:
            return Placement(source_date, trade_date, least_shift_ns)
    hours = (last_ts - first_ts) // _HOUR_NS
    raise InputError(
        f"the data spans over {hours:,} hours, but a report covers a day; import one day at a time"
    )


def _nearest_session(exchange: Exchange, day: date) -> date:
    """The first that has ended, from `day` on, with all of the exchange's reports; or else the latest."""
    earliest = max(day, *exchange.reports.values())
    yesterday = calendar.today() - timedelta(days=1)
    later = calendar.sessions(exchange, earliest, min(earliest + _LONGEST_CLOSURE, yesterday))
    return later[0] if later else calendar.sessions(exchange, yesterday - _LONGEST_CLOSURE, yesterday)[-1]
