"""What an exported file says of itself in its Parquet metadata, so that it can stand in for the deliveries.

Its rows alone cannot show a quiet day, a partial or withdrawn one, or why a day was restated.
"""

import io
from datetime import date

import polars as pl
from pydantic import BaseModel

from ..contract.manifest import Manifest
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
    days: list[ExportedDay]
    withdrawn: list[Manifest]

    def as_metadata(self) -> dict[str, str]:
        return {_KEY: self.model_dump_json()}


def read_export_record(content: bytes, place: str, rows: int) -> ExportRecord | None:
    """None for any other Parquet file, and for one that has since had rows added or taken out."""
    if (text := pl.read_parquet_metadata(io.BytesIO(content)).get(_KEY)) is None:
        return None
    record = parse_json(ExportRecord, text, place, FORMAT_VERSION)
    return record if record.rows == rows else None
