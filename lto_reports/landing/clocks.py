"""Whether a batch's times are of the right day, unit and precision."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from ..calendar import NEW_YORK, midnight
from ..findings import Place
from .mapping import FILE_NAME
from .rows import Batch
from .values.times import UNIT_DIGITS

# No order has rested since before 1990. Smaller numbers are in another unit, or have another origin.
_EARLIEST_NS = 631_152_000 * 10**9
_DAY_NS = 86_400 * 10**9
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds"}
_DATES_NAMED = 3
# So many different times share no factor by chance.
_ENOUGH_TIMES = 32
_SAMPLE_ROWS = 256
_SPREADSHEET_STEP_NS = 10_000  # 15 significant digits
_FLOAT_STEP_NS = 256  # 53 significant bits


def check_day(batch: Batch, column: str, trade_date: date, may_be_older: pl.Expr | None = None) -> None:
    """Refuse times that are not on the trade date in New York."""
    start_ns, end_ns = (int(midnight(trade_date + timedelta(days)).timestamp()) * 10**9 for days in (0, 1))
    earliest, latest = batch.rows[column].min(), batch.rows[column].max()
    if (
        not isinstance(earliest, int)
        or not isinstance(latest, int)
        or start_ns <= earliest <= latest < end_ns
    ):
        return
    time = pl.col(column)
    astray = ~time.is_between(start_ns, end_ns, closed="left")
    if may_be_older is not None:
        astray &= ~(time.is_between(_EARLIEST_NS, start_ns) & may_be_older.fill_null(True))
    mask = batch.rows.select(astray).to_series()
    if not mask.any():
        return
    day = time.cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(NEW_YORK.key).dt.date()
    day = pl.when(pl.lit(mask) & time.is_between(_EARLIEST_NS, 2**62)).then(day)
    named = batch.rows.select(day.drop_nulls().unique(maintain_order=True).head(_DATES_NAMED)).to_series()
    causes = [
        *(
            pl.when(day == other).then(
                pl.lit(f"is on {other} in New York, not on the trade date {trade_date}")
            )
            for other in named
        ),
        *(
            pl.when(
                time.is_between(_EARLIEST_NS // 10 ** UNIT_DIGITS[unit], 2**62 // 10 ** UNIT_DIGITS[unit])
            ).then(pl.lit(f'looks like {name}, not nanoseconds; set time_unit = "{unit}" in {FILE_NAME}'))
            for unit, name in _UNIT_NAMES.items()
        ),
        pl.when(time.is_between(1, _DAY_NS)).then(
            pl.lit(f'looks like a time of day, not since 1970; set time_origin = "midnight" in {FILE_NAME}')
        ),
        pl.lit(f"is not on the trade date {trade_date}"),
    ]
    batch.refuse_each(column, batch.rows.select(pl.when(pl.lit(mask)).then(pl.coalesce(causes))).to_series())


def check_precision(batch: Batch, columns: tuple[str, ...]) -> None:
    """Refuse times whose last digits are lost, unless the mapping says that the clock is coarse."""
    if batch.conventions.time_unit:
        return
    steps_ns = {column: _step_ns(batch.rows[column]) for column in columns}
    for column, step_ns in steps_ns.items():
        if step_ns % _FLOAT_STEP_NS == 0 and step_ns % 5:
            cause = f"every time is a multiple of {_FLOAT_STEP_NS} ns: rounded by a floating-point type"
        elif all(step % _SPREADSHEET_STEP_NS == 0 for step in steps_ns.values()):
            cause = "every time ends in 0000: rounded by a spreadsheet, or too coarse to time a race"
        else:
            continue
        row, time = batch.rows.select("row", column).drop_nulls().row(0)
        place = Place(batch.location, row, column, str(time))
        batch.findings.refuse(f"{cause}; export it again", place, count=batch.rows[column].count())


def _step_ns(times: pl.Series) -> int:
    """The largest step that all the times are multiples of, or 1 if that is small or could be chance."""
    if np.gcd.reduce(times.head(_SAMPLE_ROWS).drop_nulls().to_numpy()) in range(1, _FLOAT_STEP_NS):
        return 1
    distinct = times.drop_nulls().unique().to_numpy()
    return int(np.gcd.reduce(distinct)) if len(distinct) >= _ENOUGH_TIMES else 1
