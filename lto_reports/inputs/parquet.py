"""Parquet files, read by row groups with repetitive text left as dictionaries."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.parquet as pq

from ..contract.column import Kind
from ..tables.declaration import Table
from .files import LandedFile
from .findings import Findings
from .header import match_columns
from .mapping import Conventions
from .parquet_sizes import check_sizes
from .raw import Layout, RawBatch, UnreadableError, consecutive, narrowed, raise_if_outage

_REPETITIVE = (Kind.NAME, Kind.CODE, Kind.FLAG, Kind.PRICE)
_BUFFER_BYTES = 4 << 20
# A row group of up to this many batches is decoded whole.
_BATCHES_IN_A_GROUP = 4


@dataclass(frozen=True)
class RowGroup:
    index: int
    first_row: int
    rows: int


@dataclass(frozen=True)
class ParquetLayout(Layout):
    names: dict[str, str]  # ours: the file's
    as_dictionaries: tuple[str, ...]
    groups: tuple[RowGroup, ...]
    optional: tuple[str, ...]
    in_utc: tuple[str, ...]  # INT96 has no zone, but Spark writes it in UTC

    @classmethod
    def inspect(
        cls, file: LandedFile, table: Table, conventions: Conventions, findings: Findings
    ) -> "ParquetLayout":
        """Read the footer."""
        with file.store.open(file.key) as stored, explaining_corruption():
            parquet = pq.ParquetFile(stored)
            schema, metadata = parquet.schema_arrow, parquet.metadata
            sizes = [metadata.row_group(index).num_rows for index in range(metadata.num_row_groups)]
            if sum(sizes) != metadata.num_rows or min(sizes, default=0) < 0:
                raise pa.ArrowInvalid("its row counts disagree")
            positions = match_columns(schema.names, table, conventions, file, findings)
            names = {name: schema.names[position] for name, position in positions.items()}
            leaves = [parquet.schema.column(index) for index in range(metadata.num_columns)]
            in_utc = tuple(leaf.path for leaf in leaves if leaf.physical_type == "INT96")
            could_swell = check_sizes(parquet, names, file.size_bytes)
        for name, position in positions.items():
            if pa.types.is_nested(type_ := schema.field(position).type) or isinstance(
                type_, pa.BaseExtensionType
            ):
                raise UnreadableError(f"has the type {type_}, but must hold plain values", column=name)
        groups, first_row = [], 1
        for index, rows in enumerate(sizes):
            if rows:
                groups.append(RowGroup(index, first_row, rows))
            first_row += rows
        if conventions.decimal_comma is None:
            conventions = conventions.model_copy(update={"decimal_comma": False})
        repetitive = {theirs for ours, theirs in names.items() if table[ours].kind in _REPETITIVE}
        optional = tuple(theirs for ours, theirs in names.items() if table[ours].optional)
        return cls(
            file,
            conventions,
            tuple(schema.names),
            names,
            tuple(repetitive | could_swell),
            tuple(groups),
            optional,
            in_utc,
        )

    def only(self, *columns: str) -> "ParquetLayout":
        return replace(self, names=narrowed(self.names, columns))

    def split(self, most_rows: int) -> list["ParquetLayout"]:
        """Runs of row groups. A file with no rows is one empty run."""
        return [replace(self, groups=run) for run in _runs(self.groups, most_rows)] or [self]

    @contextmanager
    def open(self, *, in_slices: bool) -> Iterator[pq.ParquetFile]:
        with self.file.store.open(self.file.key) as stored:
            with explaining_corruption():
                parquet = pq.ParquetFile(
                    stored,
                    read_dictionary=self.as_dictionaries,
                    buffer_size=_BUFFER_BYTES if in_slices else 0,
                    pre_buffer=False,
                    page_checksum_verification=True,
                )
            yield parquet

    def read(
        self, parquet: pq.ParquetFile, groups: Sequence[RowGroup], columns: Iterable[str]
    ) -> dict[str, pa.ChunkedArray]:
        """Those of `columns` that the file has."""
        names = {ours: self.names[ours] for ours in columns if ours in self.names}
        rows = sum(group.rows for group in groups)
        with explaining_corruption(groups[0].first_row):
            empty = self._empty_columns(parquet, groups, names.values())
            wanted = list(set(names.values()) - empty)
            cells = parquet.read_row_groups([group.index for group in groups], wanted, use_threads=False)
            if wanted and cells.num_rows != rows:
                raise pa.ArrowInvalid("its row counts disagree")
        nothing = pa.chunked_array([pa.nulls(rows)])
        return {
            ours: nothing if theirs in empty else self._zoned(theirs, cells[theirs])
            for ours, theirs in names.items()
        }

    def batches(self, batch_rows: int, findings: Findings) -> Iterator[RawBatch]:
        most_rows = _BATCHES_IN_A_GROUP * batch_rows
        with self.open(in_slices=any(group.rows > most_rows for group in self.groups)) as parquet:
            for run in _runs(self.groups, batch_rows):
                rows = sum(group.rows for group in run)
                if rows > most_rows:
                    yield from self._slices(parquet, run[0], batch_rows)
                else:
                    yield RawBatch(self.read(parquet, run, self.names), consecutive(run[0].first_row, rows))

    def _zoned(self, name: str, column: pa.ChunkedArray) -> pa.ChunkedArray:
        return column.cast(pa.timestamp("ns", "UTC")) if name in self.in_utc else column

    def _empty_columns(
        self, parquet: pq.ParquetFile, groups: Sequence[RowGroup], names: Iterable[str]
    ) -> set[str]:
        """The optional columns that the footer shows to have no values, and so need no decoding."""
        if not (optional := set(self.optional).intersection(names)):
            return optional
        paths = (parquet.schema.column(index).path for index in range(parquet.metadata.num_columns))
        empty = {path: index for index, path in enumerate(paths) if path in optional}
        for group in groups:
            chunks = parquet.metadata.row_group(group.index)
            for path, index in list(empty.items()):
                statistics = chunks.column(index).statistics
                if statistics is None or statistics.null_count != group.rows:
                    del empty[path]
        return set(empty)

    def _slices(self, parquet: pq.ParquetFile, group: RowGroup, batch_rows: int) -> Iterator[RawBatch]:
        first_row = group.first_row
        slices = parquet.iter_batches(
            batch_rows, [group.index], list(set(self.names.values())), use_threads=False
        )
        while first_row < group.first_row + group.rows:
            with explaining_corruption(first_row):
                if (cells := next(slices, None)) is None:
                    raise pa.ArrowInvalid("its row counts disagree")
            columns = {
                ours: self._zoned(theirs, pa.chunked_array([cells[theirs]]))
                for ours, theirs in self.names.items()
            }
            yield RawBatch(columns, consecutive(first_row, cells.num_rows))
            first_row += cells.num_rows


@contextmanager
def explaining_corruption(row: int | None = None) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        raise_if_outage(error)
        reason = str(error).partition("\n")[0]
        raise UnreadableError(
            f"not readable as Parquet, so it is cut short or corrupt ({reason!a})", row
        ) from None


def _runs(groups: Sequence[RowGroup], most_rows: int) -> Iterator[tuple[RowGroup, ...]]:
    """Consecutive groups of at most that many rows together, or one larger group alone."""
    start, rows = 0, 0
    for index, group in enumerate(groups):
        if rows and rows + group.rows > most_rows:
            yield tuple(groups[start:index])
            start, rows = index, 0
        rows += group.rows
    if rows:
        yield tuple(groups[start:])
