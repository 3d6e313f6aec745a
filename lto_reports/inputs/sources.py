"""The two large tables, checked in units that can run anywhere."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from ..tables.inputs import EVENTS, LANDED_TABLES
from .clocks import check_day
from .events import check_events
from .findings import Findings
from .precision import Precision
from .raw import Layout, RawBatch, read_ahead, refusing_unreadable
from .rows import Batch, parse_columns

_FIRST_ROWS = 2_000


@dataclass(frozen=True)
class Source:
    """A whole file, or a run of a Parquet file's row groups."""

    layout: Layout
    trade_date: date
    batch_rows: int
    reads_ahead: bool  # on a second thread, which pays when the table has too few sources to fill the cores
    strategies: frozenset[str] | None = None  # the day's ids, for `events`, if they could be read

    @property
    def location(self) -> str:
        return self.layout.file.location

    @property
    def size_bytes(self) -> int:
        """Of its whole file."""
        return self.layout.file.size_bytes


@dataclass(frozen=True)
class Checked:
    """One batch of a source."""

    rows: pl.DataFrame  # the sound rows in file order, with `row`, the number to show in a message
    damaged: pl.DataFrame  # the others, with the values that could be read
    rows_read: int  # also counting those that could not be split into values


def check_source(source: Source, findings: Findings) -> Iterator[Checked]:
    """Stream a source's sound rows. Damage goes to `findings`, and is never raised."""
    precision, read = Precision(), partial(source.layout.batches, source.batch_rows)
    with refusing_unreadable(source.location, findings):
        for raw in read_ahead(read, findings) if source.reads_ahead else read(findings):
            checked = _check(source, raw, findings)
            raw.columns.clear()  # frees them now, though the reader still has the batch
            if source.layout.file.table == EVENTS.name and not source.layout.conventions.time_unit:
                precision.observe(checked.rows)
            yield checked
    precision.refuse_if_rounded(source.location, findings)


def first_underlyings(source: Source) -> list[str]:
    """Those of the first rows of a source of events, unchecked."""
    layout, ignored = source.layout.only("underlying"), Findings()
    with refusing_unreadable(source.location, ignored):
        for raw in layout.batches(_FIRST_ROWS, ignored):
            rows, _ = parse_columns(EVENTS, ["underlying"], raw, layout.conventions, source.trade_date)
            return rows.to_series().drop_nulls().unique().to_list()
    return []


def _check(source: Source, raw: RawBatch, findings: Findings) -> Checked:
    table = LANDED_TABLES[source.layout.file.table]
    batch = Batch(table, raw, source.layout.conventions, source.trade_date, source.location, findings)
    if table is EVENTS:
        check_events(batch, source.trade_date, source.strategies)
    else:
        batch.apply_rules()
        check_day(batch, "ts", source.trade_date)
    return Checked(batch.sound_rows(), batch.damaged_rows(), len(raw.row_numbers) + raw.malformed_rows)
