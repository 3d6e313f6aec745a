"""Reads a stream's files so that their rows come nearly in the engine's order, and says how far that is sure.

Each row gets a `turn`, and each batch says below which turn all rows are taken to have been read. The replay
goes by `seq`, so a wrong guess here never changes a report: it is found out, and the stream is sorted.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ...budget import RowBudget
from ...inputs import Glimpse, Source
from ...jit import EMPTY, Array, as_array
from ..replay.pending import ShuffledError

MOST_OPEN_FILES = 128
_CLOCK_SLACK_NS = 10_000_000  # the threads that stamp two files' rows may disagree a little
_LEAST_SHARE = 1 / 16  # of a batch, since each has a cost of its own


@dataclass(frozen=True)
class LogFile:
    number: int
    source: Source
    glimpse: Glimpse


class Arrival(NamedTuple):
    rows: pl.DataFrame
    turns: Array
    settled_before: int


Read = Callable[[int, Source], Generator[pl.DataFrame]]


def merged(files: Sequence[LogFile], read: Read, budget: RowBudget) -> Generator[Arrival]:
    """The batches of files that begin with rows of the same underlyings, and so may interleave.

    Among several files a row's turn is its system time, since `seq` may count each underlying apart. The file
    that is furthest behind is read next, so one that follows the others in time is not opened before then.
    """
    if len(files) == 1:
        with closing(read(files[0].number, files[0].source)) as batches:
            yield from one_after_another(batches, budget.displaced)
        return
    unread = [_Cursor(file) for file in files]
    with ExitStack() as open_files:
        while unread:
            cursor = min(unread, key=lambda each: each.settled_before)
            if cursor.batches is None:
                if sum(each.batches is not None for each in unread) >= MOST_OPEN_FILES:
                    raise ShuffledError
                open_files.enter_context(closing(cursor.open(read, budget, [each.file for each in unread])))
            if (rows := next(cursor.batches or iter(()), None)) is None:
                unread.remove(cursor)
                continue
            turns = cursor.advance(rows)
            yield Arrival(rows, turns, min(each.settled_before for each in unread))


def one_after_another(batches: Iterator[pl.DataFrame], displaced_rows: int) -> Generator[Arrival]:
    """Rows whose turn is their place, give or take so many."""
    rows_read = 0
    for rows in batches:
        turns = np.arange(rows_read, rows_read := rows_read + rows.height)
        yield Arrival(rows, turns, rows_read - displaced_rows)


class _Cursor:
    """How far one of several files has been read."""

    def __init__(self, file: LogFile) -> None:
        self.file = file
        self.batches: Generator[pl.DataFrame] | None = None
        self.settled_before = (file.glimpse.from_ts or 0) - _CLOCK_SLACK_NS
        self._last_turns, self._displaced_rows = np.zeros(0, np.int64), 0

    def open(self, read: Read, budget: RowBudget, unread: Sequence[LogFile]) -> Generator[pl.DataFrame]:
        """Files that are open together share the memory of one, by their sizes."""
        source, until_ts = self.file.source, self.file.glimpse.until_ts or 0
        together = sum(each.source.size_bytes for each in unread if (each.glimpse.from_ts or 0) <= until_ts)
        share = max(source.size_bytes / max(together, 1), _LEAST_SHARE)
        self._displaced_rows = max(round(budget.displaced * share), RowBudget.LEAST_DISPLACED)
        self.batches = read(
            self.file.number, replace(source, batch_rows=max(round(source.batch_rows * share), 1))
        )
        return self.batches

    def advance(self, rows: pl.DataFrame) -> Array:
        """A turn never falls within a file, though a carried-over order has an old time."""
        turns = np.maximum.accumulate(
            np.maximum(as_array(rows["system_ts"]), self._last_turns.max(initial=EMPTY))
        )
        self._last_turns = np.concatenate([self._last_turns, turns[-self._displaced_rows :]])[
            -self._displaced_rows :
        ]
        if len(self._last_turns) == self._displaced_rows:
            self.settled_before = int(self._last_turns[0]) - _CLOCK_SLACK_NS
        return turns
