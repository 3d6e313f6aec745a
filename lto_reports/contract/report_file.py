"""A report's rows as a CSV or Parquet file, and such a file read back into rows."""

import io
from collections.abc import Sequence

import polars as pl

from ..errors import InputError
from .column import PRICE_DECIMALS, Column, Kind

FORMULA_START = r"^[=+\-@\t\r]"  # what makes a spreadsheet run a cell
TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.9fZ"
_PRICE = rf"^-?\d+(\.\d{{1,{PRICE_DECIMALS}}})?$"  # a cast would round a longer one
_EARLIEST_TIME_NS = 10**17  # in 1973. A smaller number is a time in some coarser unit.


def formula_rows(frame: pl.DataFrame) -> dict[str, list[int]]:
    """The rows of the cells that a spreadsheet would run as formulas, for each column that has any."""
    found = frame.select(pl.col(pl.String).str.contains(FORMULA_START).arg_true().implode())
    return {column: rows for column, rows in found.row(0, named=True).items() if rows}


def to_csv(frame: pl.DataFrame, columns_to_escape: Sequence[str]) -> bytes:
    escaped = frame.with_columns(pl.col(name).str.replace(FORMULA_START, "'$0") for name in columns_to_escape)
    buffer = io.BytesIO()
    # They are all in UTC, and are written twice as fast with no zone.
    escaped.with_columns(pl.col(pl.Datetime).dt.replace_time_zone(None)).write_csv(
        buffer,
        line_terminator="\n",
        quote_style="necessary",
        date_format="%Y-%m-%d",
        datetime_format=TIME_FORMAT,
    )
    return buffer.getvalue()


def to_parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()


def column_names(content: bytes, place: str) -> list[str]:
    """Of a file that `parse_report` can read."""
    return _scan(content, place).collect_schema().names()


def parse_report(content: bytes, place: str, columns: Sequence[Column]) -> pl.DataFrame:
    """These columns of a delivered or exported file, in their delivered types."""
    is_parquet = _is_parquet(place)
    try:
        scan = _scan(content, place)
        schema = scan.collect_schema()
        for column in columns:
            if column.name not in schema:
                raise InputError(f"{place}: not a delivered report, since it has no column {column.name}")
            is_integer_time = column.kind is Kind.TIME and schema[column.name] == pl.Int64
            if is_parquet and schema[column.name] != column.delivered_dtype and not is_integer_time:
                raise InputError(
                    f"{place}: column {column.name} is {schema[column.name]}, "
                    f"but was delivered as {column.delivered_dtype}"
                )
        found = scan.select(column.name for column in columns).collect()
    except pl.exceptions.PolarsError:
        form = "Parquet" if is_parquet else "CSV in UTF-8"
        raise InputError(f"{place}: cannot be read as {form}; it may have been cut short") from None
    if not is_parquet:  # some programs quote an empty cell
        found = found.with_columns(
            pl.col(column.name).replace("", None) for column in columns if column.nullable
        )
    rows = found.select(
        _from_parquet(column, schema[column.name]) if is_parquet else _from_text(column) for column in columns
    )
    for column in columns:
        is_lost = rows[column.name].is_null()
        if column.nullable:
            is_lost &= found[column.name].is_not_null()
        if is_lost.any():
            index = is_lost.arg_true()[0]
            raise InputError(
                f"{place}: row {index + 1:,} has {found[column.name][index] or ''!r} for {column.name}; "
                "the file has been cut short or changed, perhaps by a spreadsheet"
            )
    return rows


def _is_parquet(place: str) -> bool:
    return place.lower().endswith(".parquet")


def _scan(content: bytes, place: str) -> pl.LazyFrame:
    return pl.scan_parquet(content) if _is_parquet(place) else pl.scan_csv(content, infer_schema=False)


def _from_parquet(column: Column, dtype: pl.DataType) -> pl.Expr:
    value = pl.col(column.name)
    if dtype == column.delivered_dtype:
        return value
    return pl.when(value >= _EARLIEST_TIME_NS).then(value.cast(column.delivered_dtype))  # `--times integer`


def _from_text(column: Column) -> pl.Expr:
    text = pl.col(column.name)
    match column.kind:
        case Kind.TIME:
            return text.str.to_datetime(TIME_FORMAT, time_unit="ns", time_zone="UTC", strict=False)
        case Kind.DATE:
            return text.str.to_date("%Y-%m-%d", strict=False)
        case Kind.INTEGER:
            return text.cast(pl.Int64, strict=False)
        case Kind.PRICE:
            return pl.when(text.str.contains(_PRICE)).then(text.cast(column.delivered_dtype, strict=False))
        case _:
            escaped = text.str.starts_with("'") & text.str.slice(1).str.contains(FORMULA_START)
            return pl.when(escaped).then(text.str.slice(1)).otherwise(text)
