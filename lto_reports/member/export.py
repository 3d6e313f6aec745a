"""Any number of a member's days as one Parquet file for each report."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pyarrow.parquet as pq

from ..contract.reports import CONTRACTS, FIRST_VERSION
from ..errors import StorageError
from .gather import Delivered
from .parts import SESSION_COLUMNS, UNKNOWN_REVISION, Session

# Small days are written together, since readers pay for each row group.
ROW_GROUP_ROWS = 100_000


@dataclass(frozen=True)
class Exported:
    path: Path
    rows: int


def export(delivered: Delivered, folder: Path, *, integer_times: bool = False) -> list[Exported]:
    """Write `<report>.parquet` for each report. If any day cannot be read, no file in `folder` changes."""
    # An earlier export must not go on holding a withdrawn day, though no other day has that report.
    reports = [
        report
        for report in CONTRACTS
        if report in delivered.reports or _has_any_of(folder / f"{report}.parquet", delivered.withdrawn)
    ]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".export-", dir=folder) as staging:
            staged = {report: Path(staging, f"{report}.parquet") for report in reports}
            rows = {
                report: _write(path, _days(delivered, report, integer_times))
                for report, path in staged.items()
            }
            return [
                Exported(path.replace(folder / path.name), rows[report]) for report, path in staged.items()
            ]
    except OSError as error:
        raise StorageError(f"{folder}: cannot be written to: {error.strerror or error}") from None


def _has_any_of(path: Path, sessions: Collection[Session]) -> bool:
    if not (sessions and path.exists()):
        return False
    try:
        return not set(sessions).isdisjoint(
            pl.read_parquet(path, columns=list(SESSION_COLUMNS)).unique().rows()
        )
    except pl.exceptions.PolarsError:  # some other program's file
        return False


def _days(delivered: Delivered, report: str, integer_times: bool) -> Iterator[pl.DataFrame]:
    """In the newest version that any day has. A column is empty on the days whose version lacks it."""
    versions = [part.columns_version for part in delivered.parts if part.report == report]
    every_column = CONTRACTS[report].schema(max(versions, default=FIRST_VERSION)).to_frame()
    days = ((part.revision, rows) for part, rows in delivered.read(report))
    for number, rows in days if versions else [(UNKNOWN_REVISION, every_column)]:
        revision = pl.lit(None if number == UNKNOWN_REVISION else number, pl.Int64)
        times = [pl.col(pl.Datetime).dt.epoch("ns")] if integer_times else []
        yield pl.concat([every_column, rows], how="diagonal").with_columns(*times, revision=revision)


def _write(path: Path, days: Iterable[pl.DataFrame]) -> int:
    """Returns the number of rows."""
    groups = (rows.to_arrow(compat_level=pl.CompatLevel.oldest()) for rows in _row_groups(days))
    first = next(groups)
    with pq.ParquetWriter(path, first.schema, compression="zstd") as writer:
        for group in chain([first], groups):
            writer.write_table(group, row_group_size=2 * ROW_GROUP_ROWS)
    return int(pq.read_metadata(path).num_rows)


def _row_groups(days: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    held: list[pl.DataFrame] = []
    for rows in days:
        held.append(rows)
        if sum(day.height for day in held) >= ROW_GROUP_ROWS:
            yield pl.concat(held)
            held = []
    if held:
        yield pl.concat(held)
