"""Figures as people read them."""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from ...contract.calendar import NEW_YORK

NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"
MINUS = "\N{MINUS SIGN}"
_UNITS_NS = (("s", 10**9), ("ms", 10**6), ("µs", 10**3), ("ns", 1))
_SIGNIFICANT_DIGITS = 3


def duration(exact_ns: int | Fraction) -> str:
    """To three significant digits, as in `850 ns` and `12.3 µs`."""
    if (time_ns := round(exact_ns)) < 0:
        return MINUS + duration(-time_ns)
    rounded_ns = round(time_ns, _SIGNIFICANT_DIGITS - len(str(time_ns)))
    unit, unit_ns = next((unit for unit in _UNITS_NS if rounded_ns >= unit[1]), _UNITS_NS[-1])
    return f"{Decimal(rounded_ns) / unit_ns:f}{NO_BREAK_SPACE}{unit}"


def dollars(amount: Decimal | Fraction) -> str:
    """To the nearest dollar, since it is an estimate."""
    whole = int(abs(Fraction(amount)) + Fraction(1, 2))
    return f"{MINUS if amount < 0 and whole else ''}${whole:,}"


def moment(time: datetime) -> str:
    """As in `August 14, 2024 at 09:05 EDT`."""
    local = time.astimezone(NEW_YORK)
    return f"{period(local.date(), local.date())} at {local:%H:%M %Z}"


def number(value: int) -> str:
    return f"{value:,}"


def tenths(value: Fraction) -> str:
    return f"{Decimal(round(value * 10)).scaleb(-1):,}"


def percent(part: int, whole: int) -> str:
    """Only none is 0%, and only all is 100%."""
    share = round(100 * part / whole) if whole else 0
    if share == 0 and part:
        return "<1%"
    return ">99%" if share == 100 and part < whole else f"{share}%"


def period(first: date, last: date) -> str:
    """As in `August 12, 2024` and `August 12 to September 3, 2024`."""
    end = f"{last:%B} {last.day}, {last.year}"
    year = "" if first.year == last.year else f", {first.year}"
    return end if first == last else f"{first:%B} {first.day}{year} to {end}"
