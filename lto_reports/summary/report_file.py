"""A delivered CSV or Parquet file, read back into the rows that it was written from."""

import polars as pl

from ..delivery.parcel import FORMULA_START, TIME_FORMAT
from ..errors import InputError
from ..rule531.reports import REPORTS
from ..tables.declaration import Column, Kind
from .races import COLUMNS_READ

_COLUMNS = [REPORTS["simple"].table[name] for name in ("member_id", *COLUMNS_READ)]


def parse_report(content: bytes, place: str) -> pl.DataFrame:
    """`member_id` and the columns that the page needs, in their delivered types."""
    is_parquet = place.lower().endswith(".parquet")
    try:
        scan = pl.scan_parquet(content) if is_parquet else pl.scan_csv(content, infer_schema=False)
        schema = scan.collect_schema()
        for column in _COLUMNS:
            if column.name not in schema:
                raise InputError(f"{place}: not a delivered report, since it has no column {column.name}")
            if is_parquet and schema[column.name] != column.delivered_dtype:
                raise InputError(
                    f"{place}: column {column.name} is {schema[column.name]}, "
                    f"but was delivered as {column.delivered_dtype}"
                )
        found = scan.select(column.name for column in _COLUMNS).collect()
    except pl.exceptions.PolarsError:
        form = "Parquet" if is_parquet else "CSV in UTF-8"
        raise InputError(f"{place}: cannot be read as {form}; it may have been cut short") from None
    rows = found if is_parquet else found.select(map(_from_text, _COLUMNS))
    for column in _COLUMNS:
        if rows[column.name].has_nulls() and not column.nullable:
            index = rows[column.name].is_null().arg_true()[0]
            raise InputError(
                f"{place}: row {index + 1:,} has {found[column.name][index] or ''!r} for {column.name}; "
                "the file has been cut short or changed, perhaps by a spreadsheet"
            )
    return rows


def _from_text(column: Column) -> pl.Expr:
    text = pl.col(column.name)
    match column.kind:
        case Kind.TIME:
            return text.str.to_datetime(TIME_FORMAT, time_unit="ns", time_zone="UTC", strict=False)
        case Kind.DATE:
            return text.str.to_date("%Y-%m-%d", strict=False)
        case Kind.INTEGER:
            return text.cast(pl.Int64, strict=False)
        case _:
            escaped = text.str.starts_with("'") & text.str.slice(1).str.contains(FORMULA_START)
            return pl.when(escaped).then(text.str.slice(1)).otherwise(text)
