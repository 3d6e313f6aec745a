"""The two large tables, checked in units that can run anywhere."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from ..storage import Store
from ..tables.inputs import EVENTS, LANDED_TABLES
from .blocks import Block, in_place, spool
from .clocks import check_day
from .events import check_events
from .findings import Findings
from .layouts import Layout
from .parquet import BATCHES_IN_A_GROUP, ParquetLayout
from .precision import Precision
from .raw import RawBatch, read_ahead, refusing_unreadable
from .rows import Batch

_REFUSED = pl.Schema({"underlying": pl.String(), "order_id": pl.String()})
_PIECES, _FEWEST_SHARDS, _MOST_SHARDS = 6, 2, 16


@dataclass(frozen=True)
class Source:
    """A whole text file, or a run of a Parquet file's row groups."""

    layout: Layout
    trade_date: date
    batch_rows: int
    strategies: frozenset[str] | None = None  # the day's ids, for `events`, if they could be read
    whole_file: bool = True

    @property
    def location(self) -> str:
        return self.layout.file.location

    @property
    def size_bytes(self) -> int:
        """Of its whole file."""
        return self.layout.file.size_bytes

    def unchecked_blocks(self) -> list[Block]:
        """A whole Parquet file, for a cheap look ahead at some of its columns. Empty for any other source."""
        if not (isinstance(self.layout, ParquetLayout) and self.whole_file):
            return []
        runs = self.layout.split(self.batch_rows)
        fit = all(0 < run.rows <= BATCHES_IN_A_GROUP * self.batch_rows for run in runs)
        return [Block(self.location, run, self.trade_date) for run in runs] if fit else []


@dataclass(frozen=True)
class Checked:
    """One batch of a source."""

    rows: pl.DataFrame  # the sound rows in file order, with `row`, the number to show in a message
    refused: pl.DataFrame  # the damaged events' `underlying` and `order_id`, where readable
    rows_read: int  # sound and damaged
    keep: Callable[[], Block]  # the same sound rows for reading again, which may take a copy


def piece_rows(table_rows: int, shard_rows: int) -> int:
    """The rows for one task's reading: few enough to share the work out, and enough to repay its set-up."""
    return min(max(_FEWEST_SHARDS * shard_rows, table_rows // _PIECES), _MOST_SHARDS * shard_rows)


def check_source(source: Source, scratch: Store, findings: Findings) -> Iterator[Checked]:
    """Stream a source's sound rows. Damage goes to `findings`, and is never raised."""
    precision, read = Precision(), partial(source.layout.batches, source.batch_rows)
    with refusing_unreadable(source.location, findings):
        # Text cannot be split between tasks, so a second thread parses it.
        for raw in read(findings) if isinstance(source.layout, ParquetLayout) else read_ahead(read, findings):
            checked = _check(source, raw, scratch, findings)
            if source.layout.file.table == EVENTS.name and not source.layout.conventions.time_unit:
                precision.observe(checked.rows)
            yield checked
    precision.refuse_if_rounded(source.location, findings)


def _check(source: Source, raw: RawBatch, scratch: Store, findings: Findings) -> Checked:
    layout, table = source.layout, LANDED_TABLES[source.layout.file.table]
    batch = Batch(table, raw, layout.conventions, source.trade_date, source.location, findings)
    refused = _REFUSED.to_frame()
    if table is EVENTS:
        check_events(batch, source.trade_date, source.strategies)
        if batch.damaged is not None:
            refused = batch.damaged_rows().select(_REFUSED.names()).cast(_REFUSED)
    else:
        batch.apply_rules()
        check_day(batch, "ts", source.trade_date)
    rows = batch.sound_rows()
    if isinstance(layout, ParquetLayout) and raw.row_groups and batch.damaged is None and not batch.costly:
        keep = partial(in_place, layout, raw.row_groups, source.trade_date)
    else:
        keep = partial(spool, rows, layout.file, scratch)
    return Checked(rows, refused, len(raw.row_numbers) + raw.malformed_rows, keep)
