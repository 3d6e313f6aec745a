"""Input tables as files, for the parts of the product that make a day: the simulator and the importers."""

import io
from collections.abc import Mapping, Sequence

import polars as pl

from ..contract.column import Kind, as_dollars
from ..tables.declaration import Table


def parquet_file(table: Table, rows: pl.DataFrame) -> bytes:
    """`rows` are in the table's schema. The file has decimal prices and real timestamps."""
    content = io.BytesIO()
    _readable(table, rows).write_parquet(content)
    return content.getvalue()


def csv_file(table: Table, rows: Sequence[Sequence[object]]) -> bytes:
    """`rows` have a value, or None, for each of the table's columns."""
    return _readable(table, pl.DataFrame(rows, table.schema, orient="row")).write_csv().encode()


def marker_file(rows_by_key: Mapping[str, int]) -> bytes:
    """A `_SUCCESS` that lists the day's files and their row counts."""
    return "".join(f"{key} {rows}\n" for key, rows in rows_by_key.items()).encode()


def _readable(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    prices = pl.col([column.name for column in table.columns if column.kind is Kind.PRICE])
    return rows.with_columns(as_dollars(prices)).cast(table.delivered_schema)
