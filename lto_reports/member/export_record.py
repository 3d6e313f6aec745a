"""What an exported file says of itself in its Parquet metadata, so that it can stand in for the deliveries.

Its rows alone cannot show a quiet day, a partial or withdrawn one, or why a day was restated.
"""

import io
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import polars as pl
from pydantic import BaseModel

from ..contract.manifest import Manifest
from ..errors import InputError
from ..storage import Store
from ..storage.records import parse_json

FORMAT_VERSION = 1
_KEY = "lto_reports.export"


class ExportedDay(BaseModel, frozen=True):
    exchange: str
    trade_date: date
    revision: int
    columns_version: int
    manifest: Manifest | None  # without its list of files


class ExportRecord(BaseModel, frozen=True):
    format_version: int = FORMAT_VERSION
    member_ids: tuple[str, ...]  # one, unless no file said whose it was
    rows: int
    # The same in every file of one export.
    export_sha256: str
    reports: list[str]
    days: list[ExportedDay]
    withdrawn: list[Manifest]

    def as_metadata(self) -> dict[str, str]:
        return {_KEY: self.model_dump_json()}


def read_export_record(content: bytes, place: str) -> ExportRecord | None:
    """None for any other file."""
    with suppress(pl.exceptions.PolarsError):
        if text := pl.read_parquet_metadata(io.BytesIO(content)).get(_KEY):
            return parse_json(ExportRecord, text, place, FORMAT_VERSION)
    return None


def require_one_whole_export(folder: Store, names: Sequence[str]) -> None:
    """Otherwise the folder's reports would not be those that its table of races was made from."""
    records = {
        name: record
        for name in names
        if (record := read_export_record(folder.read(name), folder.locate(name)))
    }
    if len({record.export_sha256 for record in records.values()}) > 1:
        fault = "its files are from different exports"
    elif lacking := {f"{report}.parquet" for each in records.values() for report in each.reports} - set(
        names
    ):
        fault = f"it no longer has {', '.join(sorted(lacking))}"
    else:
        return
    raise InputError(
        f"{folder.locate()}: {fault}. Export again into an empty folder, or name the files that you want"
    )
