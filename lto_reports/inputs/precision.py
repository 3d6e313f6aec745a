"""Times that have lost their last digits, which no single row can show."""

import math
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from .findings import Findings, Place

CLOCKS = ("network_ts", "system_ts")
_FLOAT_STEP_NS = 256  # 53 significant bits
_SPREADSHEET_STEP_NS = 10_000  # 15 significant digits
_MILLISECOND_NS = 1_000_000
# Fewer times than these could share a step by chance, or because someone typed round numbers.
_ENOUGH_TIMES = 8
_ENOUGH_ROUND_TIMES = 32
_SAMPLE_ROWS = 256


@dataclass
class _Clock:
    step_ns: int = 0  # every time so far is a multiple of this
    times: int = 0
    distinct_times: int = 0
    first: tuple[int, int] | None = None  # row and time

    def observe(self, rows: pl.DataFrame, column: str) -> None:
        for part in (rows.head(_SAMPLE_ROWS), rows):
            if 0 < self.step_ns < _FLOAT_STEP_NS:
                return
            times = part[column].drop_nulls()
            self.step_ns = math.gcd(self.step_ns, int(np.gcd.reduce(times.to_numpy())))
        if len(times):
            self.times += len(times)
            self.distinct_times += times.head(_SAMPLE_ROWS).n_unique()
            self.first = self.first or rows.select("row", column).drop_nulls().row(0)


@dataclass
class Precision:
    """Watches both clocks through a whole source of events. A sound log clears itself in its first rows."""

    _clocks: dict[str, _Clock] = field(default_factory=lambda: {column: _Clock() for column in CLOCKS})
    _has_trades: bool = False

    def observe(self, rows: pl.DataFrame) -> None:
        self._has_trades = self._has_trades or (rows["event"] == "trade").any()
        for column, clock in self._clocks.items():
            clock.observe(rows, column)

    def refuse_if_rounded(self, location: str, findings: Findings) -> None:
        for column, clock in self._clocks.items():
            if self._has_trades and clock.first and (cause := self._loss(clock)):
                row, time = clock.first
                findings.refuse(cause, Place(location, row, column, str(time)), count=clock.times)

    def _loss(self, clock: _Clock) -> str | None:
        steps_ns = {each.step_ns for each in self._clocks.values()}
        if clock.distinct_times < _ENOUGH_TIMES:
            return None
        if clock.step_ns == _FLOAT_STEP_NS:
            return f"every time is a multiple of {_FLOAT_STEP_NS} ns, so a floating-point type has rounded it"
        if all(step_ns % _MILLISECOND_NS == 0 for step_ns in steps_ns):
            return "every time is rounded to the millisecond, which is too coarse to time a race"
        if steps_ns == {_SPREADSHEET_STEP_NS} and clock.distinct_times >= _ENOUGH_ROUND_TIMES:
            return "every time is rounded to 15 digits, as a spreadsheet does; export it again"
        return None
