"""Keeps, of each sender's quotes between two marks, only the last."""

import polars as pl

from ..kernels import Ints
from ..kernels.latest import latest_of_each, renumbered
from ..market.vocabulary import ints
from .spill import SpillWriter


def last_before_marks(marks: Ints, senders: Ints, times: Ints) -> Ints:
    """The indices of the rows that are their sender's latest before their next mark."""
    return latest_of_each(renumbered(marks) * (senders.max(initial=0) + 1) + senders, times)


class Survivors:
    """Carries `last_before_marks` from batch to batch."""

    def __init__(self, writer: SpillWriter, clock: str, held_rows: int) -> None:
        self._writer, self._clock, self._held_rows = writer, clock, held_rows
        self._held: list[pl.DataFrame] = []

    def add(self, rows: pl.DataFrame, marks: Ints, senders: Ints) -> None:
        self._held.append(rows.with_columns(mark=marks, sender=senders))
        if sum(frame.height for frame in self._held) > self._held_rows:
            self._held = [self._thinned()]
            # Writing early only keeps more than is needed.
            if 2 * self._held[0].height > self._held_rows:
                self._writer.add(self._held.pop())

    def finish(self) -> None:
        if self._held:
            self._writer.add(self._thinned())

    def _thinned(self) -> pl.DataFrame:
        rows = pl.concat(self._held, how="vertical_relaxed")
        return rows[last_before_marks(*ints(rows, "mark", "sender", self._clock))]
