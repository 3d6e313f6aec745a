"""Times, as nanoseconds since the Unix epoch."""

from datetime import date, datetime, time
from functools import partial
from zoneinfo import ZoneInfo

import polars as pl
import pyarrow as pa

from ..mapping import FILE_NAME, Conventions
from .numbers import ROUNDED, SCIENTIFIC, integers, plain_integers, scaled
from .parsed import VALUE, Parsed, as_text, judged, trimmed

UNIT_DIGITS = {"s": 9, "ms": 6, "us": 3, "ns": 0}
_NO_ZONE = f"a time without a zone; add Z or an offset, or set time_zone in {FILE_NAME}"
_CLOCK_CHANGE = "falls in a change of the clocks, so it needs an offset"
_NOT_A_TIME = "not a time; expected nanoseconds since 1970, or such as 2024-08-12T14:00:00.000051234Z"
_CLOCK = r"[0-9]{2}:[0-9]{2}:[0-5][0-9](?:[.,][0-9]{1,9})?"
_ISO = (
    rf"(?i)^(?<day>(?:19|2[01])[0-9]{{2}}-[0-9]{{2}}-[0-9]{{2}})[T ](?<clock>{_CLOCK})0* ?"
    r"(?<zone>Z|UTC|GMT|(?<sign>[-+])(?<hours>[01][0-9])(?::?(?<minutes>[0-5][0-9]))?)?$"
)


def parse_times(values: pa.Array, conventions: Conventions, trade_date: date | None) -> Parsed:
    if pa.types.is_timestamp(values.type):
        instants = scaled(pl.Series(values.view(pa.int64())), 10 ** UNIT_DIGITS[values.type.unit])
        return (
            instants if values.type.tz else instants.then(partial(_from_wall_clock, conventions=conventions))
        )
    origin_ns = 0
    if conventions.time_origin == "midnight" and conventions.time_zone and trade_date:
        midnight = datetime.combine(trade_date, time(), ZoneInfo(conventions.time_zone))
        origin_ns = int(midnight.timestamp()) * 10**9
    from_counts = partial(
        _from_counts, digits=UNIT_DIGITS[conventions.time_unit or "ns"], origin_ns=origin_ns
    )
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return integers(values, conventions).then(from_counts)
    text = as_text(values)
    if (counts := plain_integers(text)) is not None:
        return from_counts(counts)
    try:
        return Parsed(pl.Series(text.cast(pa.timestamp("ns", "UTC")).view(pa.int64())))
    except pa.ArrowInvalid:
        return _written_times(trimmed(text), conventions, trade_date, origin_ns)


def _from_counts(counts: pl.Series, digits: int, origin_ns: int) -> Parsed:
    elapsed = scaled(counts, 10**digits)
    return elapsed.then(lambda times: Parsed(times + origin_ns)) if origin_ns else elapsed


def _from_wall_clock(wall_ns: pl.Series, conventions: Conventions) -> Parsed:
    instant = _instant(VALUE.clip(0, 2**62), conventions)
    return judged(
        wall_ns,
        instant,
        {_CLOCK_CHANGE if conventions.time_zone else _NO_ZONE: instant.is_null()},
    )


def _instant(wall_ns: pl.Expr, conventions: Conventions) -> pl.Expr:
    if not conventions.time_zone:
        return pl.when(wall_ns.is_null()).then(wall_ns)
    wall = wall_ns.cast(pl.Datetime("ns"))
    return wall.dt.replace_time_zone(conventions.time_zone, ambiguous="null", non_existent="null").dt.epoch(
        "ns"
    )


def _written_times(
    text: pl.Series, conventions: Conventions, trade_date: date | None, origin_ns: int
) -> Parsed:
    """Any mix of counts and ISO times, with a cause for each value that is neither."""
    dated = VALUE.str.replace(f"^({_CLOCK})$", f"{trade_date}T${{1}}") if origin_ns else VALUE
    parts = text.to_frame("value").select(
        "value",
        dated.str.extract_groups(_ISO).struct.unnest(),
        VALUE.str.extract_groups(r"^(?<whole>[0-9]+)(?:[.,](?<fraction>[0-9]*?)0*)?$").struct.unnest(),
    )
    digits = UNIT_DIGITS[conventions.time_unit or "ns"]
    fraction, clock = pl.col("fraction").fill_null(""), pl.col("clock").str.replace(",", ".", literal=True)
    offset_minutes = pl.col("hours").cast(pl.Int64) * 60 + pl.col("minutes").cast(pl.Int64).fill_null(0)
    parts = parts.with_columns(
        count=pl.when(fraction.str.len_bytes() <= digits).then(
            (pl.col("whole") + fraction.str.pad_end(digits, "0")).cast(pl.Int64, strict=False) + origin_ns
        ),
        wall=(pl.col("day") + "T" + clock)
        .str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", time_unit="ns", strict=False)
        .dt.epoch("ns"),
        offset=pl.when(pl.col("sign") == "-").then(-offset_minutes).otherwise(offset_minutes).fill_null(0),
    )
    wall, zoned = pl.col("wall"), pl.col("zone").is_not_null()
    iso = pl.when(zoned).then(wall - pl.col("offset") * 60 * 10**9).otherwise(_instant(wall, conventions))
    times = parts.select(pl.coalesce("count", iso)).to_series()
    unread = pl.lit(times.is_null())
    faults = {
        ROUNDED: VALUE.str.contains(SCIENTIFIC),
        _CLOCK_CHANGE if conventions.time_zone else _NO_ZONE: unread & pl.lit(parts["wall"].is_not_null()),
        f"not whole nanoseconds; if it is in another unit, set time_unit in {FILE_NAME}": unread
        & pl.lit(parts["fraction"].str.len_bytes() > 0),
        _NOT_A_TIME: unread,
    }
    return judged(text, pl.lit(times), faults)
