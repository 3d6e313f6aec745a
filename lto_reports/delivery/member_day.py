"""One member's day, as the bytes of its files."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from ..contract.manifest import SUMMARY, Restatement, content_digest
from ..contract.report_file import formula_rows, to_csv, to_parquet
from ..contract.reports import CONTRACTS
from ..errors import WarehouseError
from ..home import Day
from ..member.extent import Extent, HeldDay


@dataclass(frozen=True)
class RenderedFile:
    """One file of a delivery, before it has a name."""

    report: str
    format: str
    rows: int
    content: bytes


class MemberDay:
    """All of one member's reports for one day, ready to be published.

    `content_sha256` tells a restatement from a repeat. It covers the rows and what the day lacks, and
    does not depend on the version of the library that wrote the Parquet files.
    """

    def __init__(
        self,
        day: Day,
        member_id: str,
        reports: Mapping[str, pl.DataFrame],
        missing_underlyings: Sequence[str],
        columns_version: int,
        partial_note: str | None = None,
    ) -> None:
        """`reports` may be in a later version than the one that is to be delivered."""
        self.day, self.member_id, self.columns_version = day, member_id, columns_version
        self.missing_underlyings, self.partial_note = sorted(missing_underlyings), partial_note
        self.reports = {name: self._in_its_version(name, rows) for name, rows in reports.items()}
        self._csvs: dict[str, bytes] = {}
        content = {}
        for report, frame in self.reports.items():
            formulas = formula_rows(frame)
            self._csvs[report] = to_csv(frame, list(formulas))
            content[report] = (hashlib.sha256(self._csvs[report]).hexdigest(), formulas)
        self.content_sha256 = content_digest(content, self.missing_underlyings, partial_note)

    def _in_its_version(self, report: str, rows: pl.DataFrame) -> pl.DataFrame:
        contract = CONTRACTS[report]
        if (built := contract.newest_version_in(rows.columns)) < self.columns_version:
            raise WarehouseError(
                f"the {report} report of {self.day} was built in version {built} of its columns, but is to "
                f"be delivered in version {self.columns_version}; run the whole day again"
            )
        return rows[contract.names(self.columns_version)]

    def csv_checksums(self) -> dict[str, str]:
        return {report: hashlib.sha256(content).hexdigest() for report, content in self._csvs.items()}

    def report_files(self) -> Iterator[RenderedFile]:
        """Made one at a time, and only when asked for: an unchanged day needs no Parquet and no page."""
        for report, frame in self.reports.items():
            yield RenderedFile(report, "csv", frame.height, self._csvs[report])
            yield RenderedFile(report, "parquet", frame.height, to_parquet(frame))

    def page(self, restatement: Restatement | None) -> RenderedFile:
        # It is slow to import, and `status` and the sensors do without it.
        from ..member.summary import render_page, summarise

        revisions = dict.fromkeys(self.reports, restatement.revision if restatement else 1)
        held = HeldDay(
            self.day.exchange,
            self.day.trade_date,
            revisions,
            restatement,
            self.missing_underlyings,
            self.partial_note,
        )
        extent = Extent(self.member_id, [held])
        page = render_page(summarise(self.reports, extent), extent)
        return RenderedFile(SUMMARY, "html", sum(frame.height for frame in self.reports.values()), page)
