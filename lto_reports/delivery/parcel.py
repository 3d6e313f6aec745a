"""One member's day, as the bytes of its files."""

import hashlib
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from ..home import Day
from .manifest import SUMMARY

FORMULA_START = r"^[=+\-@\t\r]"  # what makes a spreadsheet run a cell
TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.9fZ"


@dataclass(frozen=True)
class Rendered:
    report: str
    format: str
    rows: int
    content: bytes


class Parcel:
    """`content_sha256` stands for the rows and the missing underlyings, whatever library wrote the files."""

    def __init__(
        self,
        day: Day,
        member_id: str,
        reports: Mapping[str, pl.DataFrame],
        missing_underlyings: Sequence[str],
    ) -> None:
        self.day = day
        self.member_id = member_id
        self.missing_underlyings = sorted(missing_underlyings)
        self._reports = reports
        self._csvs: dict[str, bytes] = {}
        content = {}
        for report, frame in reports.items():
            # `=1` and `'=1` are the same in the CSV, so its checksum alone would miss a correction.
            formulas = _formula_rows(frame)
            self._csvs[report] = _csv(frame, list(formulas))
            content[report] = [hashlib.sha256(self._csvs[report]).hexdigest(), formulas]
        described = json.dumps([content, self.missing_underlyings], sort_keys=True)
        self.content_sha256 = hashlib.sha256(described.encode()).hexdigest()

    def csv_checksums(self) -> dict[str, str]:
        return {report: hashlib.sha256(content).hexdigest() for report, content in self._csvs.items()}

    def files(self) -> Iterator[Rendered]:
        """Made one at a time, and only when asked for: an unchanged day needs no Parquet and no page."""
        from ..summary import render_page  # it reads manifests, so it imports this package

        for report, frame in self._reports.items():
            yield Rendered(report, "csv", frame.height, self._csvs[report])
            yield Rendered(report, "parquet", frame.height, _parquet(frame))
        page = render_page(
            self._reports,
            member_id=self.member_id,
            days=[(self.day.exchange, self.day.trade_date)],
            missing_underlyings=self.missing_underlyings,
        )
        yield Rendered(SUMMARY, "html", sum(frame.height for frame in self._reports.values()), page)


def _formula_rows(frame: pl.DataFrame) -> dict[str, list[int]]:
    """The rows of the cells that need escaping, for each column that has any."""
    found = frame.select(pl.col(pl.String).str.contains(FORMULA_START).arg_true().implode())
    return {column: rows for column, rows in found.row(0, named=True).items() if rows}


def _csv(frame: pl.DataFrame, columns_to_escape: Sequence[str]) -> bytes:
    escaped = frame.with_columns(pl.col(name).str.replace(FORMULA_START, "'$0") for name in columns_to_escape)
    buffer = io.BytesIO()
    escaped.write_csv(
        buffer,
        line_terminator="\n",
        quote_style="necessary",
        date_format="%Y-%m-%d",
        datetime_format=TIME_FORMAT,
    )
    return buffer.getvalue()


def _parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()
