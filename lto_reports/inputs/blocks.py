"""Checked rows, read a second time: only the columns and rows wanted, and with no checks."""

import io
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby

import numpy as np
import numpy.typing as npt
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError
from ..storage import Store
from ..tables.declaration import PRICE_DECIMALS, Kind
from ..tables.inputs import LANDED_TABLES
from .files import LandedFile
from .mapping import Conventions
from .parquet import ParquetLayout, RowGroup
from .raw import UnreadableError, consecutive
from .rows import parse_columns

_SPOOLED = Conventions(price_decimals=PRICE_DECIMALS)


@dataclass(frozen=True)
class Block:
    """Where one batch's sound rows are: in the landed Parquet file, or in a typed copy."""

    location: str  # of the landed file
    layout: ParquetLayout
    trade_date: date | None = None

    @property
    def rows(self) -> int:
        return self.layout.rows


def in_place(layout: ParquetLayout, row_groups: Sequence[int], trade_date: date) -> Block:
    groups = tuple(group for group in layout.groups if group.index in row_groups)
    return Block(layout.file.location, replace(layout, groups=groups), trade_date)


def spool(rows: pl.DataFrame, origin: LandedFile, scratch: Store) -> Block:
    table, key, buffer = LANDED_TABLES[origin.table], f"{uuid.uuid4().hex}.parquet", io.BytesIO()
    rows.write_parquet(buffer, compression="lz4", statistics=False, row_group_size=max(rows.height, 1))
    scratch.write(key, buffer.getvalue())
    layout = ParquetLayout(
        LandedFile(scratch, key, buffer.tell(), origin.table),
        _SPOOLED,
        names={name: name for name in rows.columns},
        as_dictionaries=tuple(
            column.name for column in table.columns if column.kind in (Kind.NAME, Kind.CODE)
        ),
        groups=(RowGroup(0, 1, rows.height),) if rows.height else (),
    )
    return Block(origin.location, layout)


@dataclass(frozen=True)
class BlockReader:
    block: Block
    _parquet: pq.ParquetFile

    def read(self, columns: Sequence[str], positions: npt.NDArray[np.integer] | None = None) -> pl.DataFrame:
        """The values that `Checked.rows[positions, columns]` had."""
        layout = self.block.layout
        with _unchanged(self.block):
            if positions is None and layout.groups:
                raw = layout.read(self._parquet, layout.groups, columns)
                numbers = consecutive(layout.groups[0].first_row, self.block.rows)
            else:
                wanted = np.asarray([] if positions is None else positions, np.int64)
                raw = self._take(columns, wanted)
                numbers = pl.Series(wanted + (layout.groups[0].first_row if layout.groups else 0))
            if "row" in raw:
                numbers = pl.Series(raw.pop("row"))
            table = LANDED_TABLES[layout.file.table]
            rows, parsed = parse_columns(
                table, columns, raw, numbers, layout.conventions, self.block.trade_date
            )
            if any(each.causes is not None for each in parsed.values()):
                raise UnreadableError("it now has damaged values")
        return rows

    def _take(self, columns: Sequence[str], positions: npt.NDArray[np.int64]) -> dict[str, pa.ChunkedArray]:
        """Decode only the row groups that hold one of the positions."""
        layout, schema = self.block.layout, self._parquet.schema_arrow
        order = None if (np.diff(positions) >= 0).all() else np.argsort(positions, kind="stable")
        ascending = positions if order is None else positions[order]
        if len(ascending) and not 0 <= ascending[0] <= ascending[-1] < self.block.rows:
            raise IndexError(f"positions outside a block of {self.block.rows} rows")
        types = {name: schema.field(layout.names[name]).type for name in columns if name in layout.names}
        chunks: dict[str, list[pa.Array]] = {name: [] for name in types}
        start = 0
        for group in layout.groups:
            low, high = np.searchsorted(ascending, (start, start + group.rows))
            if low < high:
                for name, values in layout.read(self._parquet, [group], chunks).items():
                    kept = values.take(ascending[low:high] - start)
                    chunks[name] += kept.cast(types[name]).chunks  # an empty column comes untyped
            start += group.rows
        taken = {name: _compact(pa.chunked_array(parts, types[name])) for name, parts in chunks.items()}
        return (
            taken
            if order is None
            else {name: values.take(np.argsort(order)) for name, values in taken.items()}
        )


def open_blocks(blocks: Iterable[Block]) -> Iterator[BlockReader]:
    """A reader for each block, good until the next is asked for. Neighbours in one file share its footer."""
    for _, neighbours in groupby(blocks, key=lambda block: block.layout.file):
        first, *rest = neighbours
        with _unchanged(first), first.layout.open() as parquet:
            for block in (first, *rest):
                yield BlockReader(block, parquet)


def _compact(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Leave behind dictionaries that are larger than the rows taken, so that they are not parsed."""
    if pa.types.is_dictionary(values.type) and sum(len(chunk.dictionary) for chunk in values.chunks) > len(
        values
    ):
        return pa.chunked_array([chunk.dictionary_decode() for chunk in values.chunks])
    return values


@contextmanager
def _unchanged(block: Block) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise InputError(
            f"{block.location}: changed while the day was read; run it again ({error})"
        ) from None
