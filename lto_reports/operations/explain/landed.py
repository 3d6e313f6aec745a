"""Rows of the landed files that a day was built from, each with its `file` and `row`."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from ...engine.shards.stored import StoredDay
from ...engine.tasks import run_tasks
from ...errors import WarehouseError
from ...home import Home
from ...inputs import Landed, Listing, Source, check_source, survey
from ...inputs.findings import Findings
from ...tables.declaration import Table


def landed_as_built(stored: StoredDay) -> Landed:
    """Raises `WarehouseError` if those files have been archived or replaced."""
    day, build = stored.warehouse.day, stored.raw_events
    signatures = [build.details.get(name) for name in ("landing_signature", "log_signature")]
    if not Listing.read(day).is_same_log(signatures, build.inputs):
        raise WarehouseError(
            f"{day.landing.locate()}: not the log that {day} was built from; restore it, or run the day again"
        )
    return survey(day, Findings(), stored.reference.member_of_mpid)


def rows_of_each(home: Home, table: Table, sources: Sequence[Source], wanted: pl.Expr) -> list[pl.DataFrame]:
    return run_tasks(home, partial(_in_source, table, wanted), sources)


def rows_in(home: Home, table: Table, sources: Sequence[Source], wanted: pl.Expr) -> pl.DataFrame:
    """In the order of the files."""
    return pl.concat([_schema(table).to_frame(), *rows_of_each(home, table, sources, wanted)])


def _schema(table: Table) -> pl.Schema:
    return pl.Schema({**table.schema, "file": pl.String(), "row": pl.Int64()})


def _in_source(table: Table, wanted: pl.Expr, source: Source) -> pl.DataFrame:
    schema, file = _schema(table), pl.lit(source.layout.file.key)
    found = (
        checked.rows.filter(wanted).with_columns(file=file)[schema.names()].cast(schema)
        for checked in check_source(source, Findings())
    )
    return pl.concat([schema.to_frame(), *found])
