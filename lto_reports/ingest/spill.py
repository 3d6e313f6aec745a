"""Rows written by one pass and regrouped for the next, without either holding them all."""

import io
import uuid
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from ..storage import Store

SEGMENT_ROWS = 16_384


@dataclass(frozen=True)
class _Segment:
    key: str
    offset_bytes: int
    size_bytes: int
    rows_by_group: dict[Any, int]


@dataclass(frozen=True)
class Spill:
    """A handle to spilled rows, which can be read back a few groups at a time."""

    store: Store
    schema: pl.Schema
    by: str = "underlying"
    segments: tuple[_Segment, ...] = ()

    def joined(self, others: Iterable["Spill"]) -> "Spill":
        return replace(self, segments=(*self.segments, *(s for other in others for s in other.segments)))

    def only(self, groups: Collection[Any]) -> "Spill":
        wanted = set(groups)
        narrowed = (
            replace(segment, rows_by_group={g: n for g, n in segment.rows_by_group.items() if g in wanted})
            for segment in self.segments
            if not wanted.isdisjoint(segment.rows_by_group)
        )
        return replace(self, segments=tuple(narrowed))

    def rows_by_group(self) -> Counter[Any]:
        rows: Counter[Any] = Counter()
        for segment in self.segments:
            rows.update(segment.rows_by_group)
        return rows

    def frames(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        """The rows, a segment at a time. The first frame is empty, so there always is one."""
        names = list(columns or self.schema)
        yield self.schema.to_frame()[names]
        for segment in self.segments:
            with self.store.open(segment.key) as file:
                file.seek(segment.offset_bytes)
                content = file.read(segment.size_bytes)
            frame = pl.read_ipc(content, columns=list({self.by, *names}))
            if frame.height > sum(segment.rows_by_group.values()):
                frame = frame.filter(frame[self.by].is_in(list(segment.rows_by_group)))
            yield frame[names]

    def read(self, columns: Sequence[str] | None = None) -> pl.DataFrame:
        return pl.concat(self.frames(columns))


class SpillWriter:
    """Adds to an empty `Spill`, holding about `held_rows` rows at a time."""

    def __init__(self, spill: Spill, held_rows: int) -> None:
        self._spill, self._held_rows = spill, held_rows
        self._held: list[pl.DataFrame] = []

    def add(self, rows: pl.DataFrame) -> None:
        if rows.height:
            self._held.append(rows[self._spill.schema.names()].cast(self._spill.schema))
        if sum(frame.height for frame in self._held) >= self._held_rows:
            self._flush()

    def finish(self) -> Spill:
        if self._held:
            self._flush()
        return self._spill

    def _flush(self) -> None:
        by, key = self._spill.by, uuid.uuid4().hex
        rows, self._held = pl.concat(self._held).sort(by, maintain_order=True), []
        buffer, segments = io.BytesIO(), []
        for part in rows.iter_slices(SEGMENT_ROWS):
            offset_bytes = buffer.tell()
            part.write_ipc(buffer, compression="lz4")
            runs = part[by].rle().struct
            groups = dict(zip(runs.field("value"), runs.field("len"), strict=True))
            segments.append(_Segment(key, offset_bytes, buffer.tell() - offset_bytes, groups))
        self._spill.store.write(key, buffer.getvalue())
        self._spill = replace(self._spill, segments=(*self._spill.segments, *segments))


def spilled(spill: Spill, rows: pl.DataFrame) -> Spill:
    """An empty `Spill` with these rows added."""
    writer = SpillWriter(spill, held_rows=1 + rows.height)
    writer.add(rows)
    return writer.finish()


def pack(rows_by_group: Mapping[Any, int], max_rows: int) -> list[list[Any]]:
    """The groups in order, cut into at least one run of at most `max_rows`. A larger group stands alone."""
    packs: list[list[Any]] = [[]]
    rows = 0
    for group in sorted(rows_by_group):
        if packs[-1] and rows + rows_by_group[group] > max_rows:
            packs.append([])
            rows = 0
        packs[-1].append(group)
        rows += rows_by_group[group]
    return packs
