"""Puts a shuffled stream's rows in `seq` order in bounded memory: sorted runs are stored, and then merged."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from ..job import Job
from ..spill import Segment, write_segments

# A merge holds up to one segment of each run, so more runs than this are merged in stages.
MOST_RUNS_MERGED = 64


@dataclass(frozen=True)
class _Piece:
    first_seq: int
    segment: Segment


def in_seq_order(job: Job, batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """All the rows that have one `seq` come in one batch, in the order in which they were read."""
    runs = [_store(job, _sorted(rows)) for rows in _gathered(batches, job.budget.sorted_run)]
    while len(runs) > MOST_RUNS_MERGED:
        merging, runs = runs[:MOST_RUNS_MERGED], runs[MOST_RUNS_MERGED:]
        runs.append([piece for rows in _merged(job, merging) for piece in _store(job, rows)])
    return _merged(job, runs)


def _gathered(batches: Iterable[pl.DataFrame], run_rows: int) -> Iterator[pl.DataFrame]:
    held: list[pl.DataFrame] = []
    for rows in batches:
        held.append(rows)
        if sum(map(len, held)) >= run_rows:
            yield pl.concat(held, how="vertical_relaxed")
            held = []
    if held:
        yield pl.concat(held, how="vertical_relaxed")


def _store(job: Job, rows: pl.DataFrame) -> list[_Piece]:
    parts = list(rows.iter_slices(max(job.budget.sorted_run // MOST_RUNS_MERGED, 16)))
    segments = write_segments(job.scratch, parts, compressed=True)
    return [_Piece(part["seq"][0], segment) for part, segment in zip(parts, segments, strict=True)]


def _merged(job: Job, runs: list[list[_Piece]]) -> Iterator[pl.DataFrame]:
    """Reads segments in order of their first `seq`, so that all rows below the next one's are in hand."""
    pieces = sorted((piece for run in runs for piece in run), key=lambda piece: piece.first_seq)
    held: list[pl.DataFrame] = []
    for start in range(0, len(pieces), MOST_RUNS_MERGED):
        stop = start + MOST_RUNS_MERGED
        held += [piece.segment.read(job.scratch) for piece in pieces[start:stop]]
        rows = pl.concat(held, how="vertical_relaxed")
        is_ready = pl.col("seq") < pieces[stop].first_seq if stop < len(pieces) else pl.lit(True)
        held = [rows.filter(~is_ready)]
        if (ready := _sorted(rows.filter(is_ready))).height:
            yield ready


def _sorted(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort("seq", "source", "row")
