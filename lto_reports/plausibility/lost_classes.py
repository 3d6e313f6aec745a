"""Classes that are absent from a day, or fall silent in it, together: an engine's, and not a halt."""

import numpy as np

from ..holds import Hold
from ..inputs.findings import Findings
from ..inputs.warning_kinds import WarningKind
from ..jit import Array
from .session import QUARTERS, gap_sums, hours
from .strength import many_classes
from .usual import BURSTS_FOR_MANY, BURSTS_FOR_ONE_CLASS, ROWS_IN_A_BURST, Comparison, usual

_NEARLY_THE_USUAL_VOLUME = 0.7


class LostClasses:
    def __init__(self, days: Comparison) -> None:
        self._days, thin_rows = days, _rows_of_thin_classes(days)
        burst_rows = max(np.median(thin_rows), ROWS_IN_A_BURST) if len(thin_rows) else ROWS_IN_A_BURST
        self._bursts = days.usual_rows * days.volume / burst_rows
        # The classes that chance does not keep away. If it has kept none away, that is all of them.
        self._is_steady = not len(thin_rows) and days.volume >= _NEARLY_THE_USUAL_VOLUME
        self._is_certain = days.usual_rows > 0 if self._is_steady else self._bursts >= BURSTS_FOR_ONE_CLASS

    def check_absent(self, findings: Findings) -> None:
        days = self._days
        is_absent = (days.today.rows == 0) & (days.usual_rows > 0)
        lost = self._lost_together(
            is_absent, is_absent & self._is_certain, self._bursts, days.recent[0].streams
        )
        if lost.any():
            evidence = (
                f"{lost.sum():,} classes that were on recent days have no events: {days.name_some(lost)}"
            )
            findings.hold(Hold.CLASSES_MISSING, evidence, "An engine's log is probably missing")
        else:
            findings.warn(WarningKind.CLASSES_ABSENT, days.names(is_absent & self._is_certain))

    def check_silent(self, findings: Findings) -> None:
        days, is_telling = self._days, self._telling_silences()
        is_silent = (days.today.silences > 0) & (days.today.rows > 0)[:, None]
        share_of_day = days.usual_by_quarter / max(days.usual_by_quarter.sum(), 1)
        bursts = gap_sums(np.outer(self._bursts, share_of_day), is_silent)
        for quarter in range(QUARTERS):
            lost = self._lost_together(
                is_silent[:, quarter], is_telling[:, quarter], bursts[:, quarter], days.today.streams
            )
            if lost.any():
                shared = (
                    gap_sums(np.eye(QUARTERS)[[quarter]], np.atleast_2d(is_silent[lost].all(axis=0)))[0] > 0
                )
                findings.hold(
                    Hold.HOURS_MISSING,
                    f"{lost.sum():,} classes have no events from {hours(shared)} in New York, when they had "
                    f"on recent days: {days.name_some(lost)}",
                    "One engine's log is probably cut short",
                )
                return

    def _telling_silences(self) -> Array:
        """The quarter hours of each class's silences that chance does not explain."""
        days, today = self._days, self._days.today
        # Each class by its own volume outside its longest silence, since one can have a quiet day alone.
        share_heard = (today.is_open.sum() - today.silences.max(axis=1)) / QUARTERS
        volume = np.minimum(today.rows / np.maximum(days.usual_rows * share_heard, 1), 1)[:, None]
        usual_silence = -usual([-day.silences.max(axis=1) for day in days.recent])[:, None]
        bursts = days.bursts_by_quarter([day.is_active for day in days.recent]) * volume
        is_unlikely = gap_sums(bursts, today.silences > 0) >= BURSTS_FOR_ONE_CLASS
        is_long = today.silences * volume >= 2 * usual_silence + 2
        is_telling: Array = is_unlikely & is_long & self._is_certain[:, None]
        return is_telling

    def _lost_together(self, is_silent: Array, is_telling: Array, bursts: Array, streams: Array) -> Array:
        """The classes whose silence tells, if they are many; or else those of a stream that is all silent."""
        # Of many classes on the edge of certainty, a few will be silent together by chance.
        is_enough = self._is_steady or _but_the_busiest(bursts[is_telling]) >= 3 * BURSTS_FOR_ONE_CLASS
        if is_enough and is_telling.sum() >= many_classes(self._is_certain.sum()):
            return is_telling
        streams = np.where(self._days.usual_rows > 0, streams, 0)
        is_all_silent = (np.bincount(streams, ~is_silent) == 0) & (np.bincount(streams) > 1)
        for stream in np.flatnonzero(is_all_silent[1:]) + 1:
            own: Array = streams == stream
            if is_telling[own].sum() > 1 or _but_the_busiest(bursts[own]) >= BURSTS_FOR_MANY:
                return own
        return np.zeros(len(streams), bool)


def _but_the_busiest(bursts: Array) -> float:
    """One class may be halted, so its silence shows nothing."""
    return float(bursts.sum() - bursts.max(initial=0))


def _rows_of_thin_classes(days: Comparison) -> Array:
    """What the classes that chance has kept away had on their next quietest day: a burst or two."""
    by_day = np.array([day.rows for day in reversed(days.recent)])
    fewest_rows = by_day.min(axis=0, where=by_day > 0, initial=by_day.max(initial=0))
    is_small = fewest_rows < BURSTS_FOR_ONE_CLASS * ROWS_IN_A_BURST
    stayed_away = (by_day == 0) & (by_day.cumsum(axis=0) > 0) & is_small
    stayed_away[stayed_away.sum(axis=1).argmax()] = False  # the one odd day
    rows: Array = fewest_rows[stayed_away.any(axis=0)]
    return rows
