"""The two large tables, checked in units that can run anywhere."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from ..tables.inputs import EVENTS, LANDED_TABLES
from ..tables.limits import MAX_DAMAGED_ROWS, MAX_DAMAGED_ROWS_UNBROKEN
from .clocks import check_day
from .events import check_events
from .findings import Findings
from .fitting import with_folder_columns, without_skipped
from .gaps import runs_of
from .lost_digits import hold_coarse_types, hold_rounded_ids
from .raw import Layout, RawBatch, UnreadableError, read_ahead, refusing_unreadable
from .rows import Batch, parse_columns
from .shifted import trace_damaged_rows

_FIRST_ROWS = 20_000
_GLIMPSED = ("underlying", "system_ts")


@dataclass(frozen=True)
class Source:
    """A whole file, or a run of a Parquet file's row groups."""

    layout: Layout
    trade_date: date
    batch_rows: int
    reads_ahead: bool  # on a second thread, which pays when the table has too few sources to fill the cores
    strategies: frozenset[str] | None = None  # the day's ids, for `events`, if they could be read
    listed_mpids: frozenset[str] = frozenset()  # only those that could be taken for an empty cell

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
    rows_read: int  # also counting those that were skipped, or could not be split into values
    seq_runs: pl.DataFrame | None  # see `gaps`; only if the mapping says that there are none


def check_source(source: Source, findings: Findings) -> Iterator[Checked]:
    """Stream a source's sound rows. Damage goes to `findings`, and is never raised."""
    read, sound_rows, damaged_rows = partial(source.layout.batches, source.batch_rows), 0, 0
    with refusing_unreadable(source.location, findings):
        for raw in read_ahead(read, findings) if source.reads_ahead else read(findings):
            checked = _check(source, raw, findings, is_first=not sound_rows)
            raw.columns.clear()  # frees them now, though the reader still has the batch
            yield checked
            sound_rows, damaged_rows = sound_rows + checked.rows.height, damaged_rows + checked.damaged.height
            if (damaged_rows > MAX_DAMAGED_ROWS and not findings.confined) or (
                damaged_rows > MAX_DAMAGED_ROWS_UNBROKEN and not sound_rows
            ):
                raise UnreadableError(f"was not read beyond its first {damaged_rows:,} damaged rows")


@dataclass(frozen=True)
class Glimpse:
    """What the two ends of a file of events show, unchecked. It tells which files belong together."""

    first_underlyings: list[str]
    last_underlyings: list[str]  # the same, if the format cannot be read from its end
    from_ts: int | None  # the earliest and latest system time of its first rows
    until_ts: int | None


def glimpse(source: Source) -> Glimpse:
    layout = source.layout.only(*_GLIMPSED)
    first = last = _first_rows(layout, source.trade_date, _FIRST_ROWS)
    if len(runs := layout.split(_FIRST_ROWS)) > 1:
        last = _first_rows(runs[-1].only("underlying"), source.trade_date, source.batch_rows)
    first_names, last_names = (rows["underlying"].drop_nulls().unique().to_list() for rows in (first, last))
    times = first.select(low=pl.col("system_ts").min(), high=pl.col("system_ts").max())
    return Glimpse(first_names, last_names, *times.row(0))


def mpids_in(source: Source) -> set[str]:
    """Unchecked, and from that one column alone."""
    layout, ignored, found = source.layout.only("mpid"), Findings(), set[str]()
    with refusing_unreadable(layout.file.location, ignored):
        for raw in layout.batches(source.batch_rows, ignored):
            raw = with_folder_columns(raw, layout, EVENTS)
            rows, _ = parse_columns(EVENTS, ["mpid"], raw, layout.conventions, source.trade_date)
            found.update(rows["mpid"].drop_nulls().unique())
    return found


def _first_rows(layout: Layout, trade_date: date, count: int) -> pl.DataFrame:
    ignored = Findings()  # whatever is wrong is told when the file is read
    with refusing_unreadable(layout.file.location, ignored):
        for raw in layout.batches(count, ignored):
            raw = with_folder_columns(raw, layout, EVENTS)
            return parse_columns(EVENTS, _GLIMPSED, raw, layout.conventions, trade_date)[0]
    return EVENTS.empty()


def _check(source: Source, raw: RawBatch, findings: Findings, *, is_first: bool) -> Checked:
    table, conventions = LANDED_TABLES[source.layout.file.table], source.layout.conventions
    raw, rows_read, seq_runs = (
        with_folder_columns(raw, source.layout, table),
        len(raw.row_numbers) + raw.malformed_rows,
        None,
    )
    if conventions.gapless_seq:  # before any row is skipped, since a heartbeat can use up a number too
        rows, _ = parse_columns(table, ["underlying", "seq", "row"], raw, conventions, source.trade_date)
        seq_runs = runs_of(rows, source.location, by_underlying=conventions.gapless_seq == "underlying")
    raw = without_skipped(raw, table, conventions, findings)
    batch = Batch(table, raw, conventions, source.trade_date, source.location, findings)
    if table is EVENTS:
        check_events(batch, source.trade_date, source.strategies, source.listed_mpids)
        if is_first:
            hold_coarse_types(batch)
            hold_rounded_ids(batch)
    else:
        batch.apply_rules()
        check_day(batch, "ts", source.trade_date)
    trace_damaged_rows(batch)
    return Checked(batch.sound_rows(), batch.damaged_rows(), rows_read, seq_runs)
