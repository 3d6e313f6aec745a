"""Puts a stream's rows in `seq` order in bounded memory: sorted runs are stored, and then merged."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from ..inputs.findings import Findings
from ..tables.inputs import EVENTS
from .job import Job
from .spill import Segment, write_segments

# A merge holds up to one segment of each run, so more runs than this are merged in stages.
MOST_RUNS_MERGED = 64
_SEQ_CONFLICT = "different rows of one underlying have this seq; were two exports mixed, or one edited?"


@dataclass(frozen=True)
class _Piece:
    first_seq: int
    segment: Segment


class SortedLog:
    """Reads the batches once, and can then be iterated any number of times.

    Of rows with one underlying and `seq`, the first stays. If they differ, that is damage.
    """

    def __init__(self, job: Job, batches: Iterable[pl.DataFrame]) -> None:
        self._job, self._findings, self._repeated_rows = job, Findings(), 0
        self._runs = [self._store(self._sorted(rows)) for rows in self._gathered(batches)]
        while len(self._runs) > MOST_RUNS_MERGED:
            merging, self._runs = self._runs[:MOST_RUNS_MERGED], self._runs[MOST_RUNS_MERGED:]
            self._runs.append([piece for rows in self._merged(merging) for piece in self._store(rows)])
        self._found_in_runs = self._findings, self._repeated_rows

    def __iter__(self) -> Iterator[pl.DataFrame]:
        self._findings, self._repeated_rows = Findings(), self._found_in_runs[1]
        self._findings.merge(self._found_in_runs[0])
        return self._merged(self._runs)

    def report(self, findings: Findings) -> int:
        """After a whole iteration. Returns how many rows only repeated another exactly."""
        findings.merge(self._findings)
        return self._repeated_rows

    def _gathered(self, batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        held: list[pl.DataFrame] = []
        for rows in batches:
            held.append(rows)
            if sum(map(len, held)) >= self._job.budget.sorted_run:
                yield pl.concat(held, how="vertical_relaxed")
                held = []
        if held:
            yield pl.concat(held, how="vertical_relaxed")

    def _store(self, rows: pl.DataFrame) -> list[_Piece]:
        parts = list(rows.iter_slices(max(self._job.budget.sorted_run // MOST_RUNS_MERGED, 16)))
        segments = write_segments(self._job.scratch, parts)
        return [_Piece(part["seq"][0], segment) for part, segment in zip(parts, segments, strict=True)]

    def _merged(self, runs: list[list[_Piece]]) -> Iterator[pl.DataFrame]:
        """Reads segments in order of their first `seq`, so that all rows below the next one's are in hand."""
        pieces = sorted((piece for run in runs for piece in run), key=lambda piece: piece.first_seq)
        held: list[pl.DataFrame] = []
        for start in range(0, len(pieces), MOST_RUNS_MERGED):
            stop = start + MOST_RUNS_MERGED
            held += [piece.segment.read(self._job.scratch) for piece in pieces[start:stop]]
            rows = pl.concat(held, how="vertical_relaxed")
            is_ready = pl.col("seq") < pieces[stop].first_seq if stop < len(pieces) else pl.lit(True)
            held = [rows.filter(~is_ready)]
            if (ready := self._sorted(rows.filter(is_ready))).height:
                yield ready

    def _sorted(self, rows: pl.DataFrame) -> pl.DataFrame:
        underlying = pl.col("underlying").to_physical()
        rows = rows.sort("seq", underlying)
        repeats_key = ((pl.col("seq").diff() == 0) & (underlying == underlying.shift())).fill_null(False)
        if not rows.select(repeats_key.any()).item():
            return rows
        distinct = rows.sort("seq", underlying, "source", "row").unique(
            EVENTS.names, keep="first", maintain_order=True
        )
        self._repeated_rows += rows.height - distinct.height
        conflicts = distinct.filter(repeats_key | repeats_key.shift(-1))
        self._findings.refuse_rows(_SEQ_CONFLICT, "seq", self._job.located(conflicts, "seq"))
        return distinct.filter(~repeats_key)
