"""Any number of a member's days as one Parquet file for each report, and one of its races."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from ..contract.races import RACES, REVISION
from ..contract.reports import CONTRACTS, FIRST_VERSION
from ..errors import StorageError
from .export_record import ExportedDay, ExportRecord
from .extent import UNKNOWN_REVISION
from .gather import Delivered
from .parts import SESSION_COLUMNS, Session
from .races import race_table

# Small days are taken together, since each batch takes time, and readers pay for each row group.
BATCH_ROWS = 100_000


@dataclass(frozen=True)
class Exported:
    name: str  # a report's, or `RACES`
    path: Path
    rows: int


def export(delivered: Delivered, folder: Path, *, integer_times: bool = False) -> list[Exported]:
    """Write `<report>.parquet` and `races.parquet`. If any day cannot be read, nothing is changed."""
    # An earlier export must not go on holding a withdrawn day, though no other day has that report.
    reports = [
        report
        for report in CONTRACTS
        if report in delivered.reports or _has_any_of(folder / f"{report}.parquet", delivered.withdrawn)
    ]
    times = [pl.col(pl.Datetime).dt.epoch("ns")] if integer_times else []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".export-", dir=folder) as staging:
            pieces, rows = defaultdict[str, list[Path]](list), defaultdict[str, int](int)
            for number, batch in enumerate(_batches(delivered, reports)):
                for name, table in (batch | {RACES: _races_of(batch)}).items():
                    pieces[name].append(Path(staging, f"{name}-{number}.parquet"))
                    table.with_columns(times).write_parquet(pieces[name][-1], compression="lz4")
                    rows[name] += table.height
            files = [Exported(name, folder / f"{name}.parquet", rows[name]) for name in pieces]
            for file in files:
                pl.scan_parquet(pieces[file.name], glob=False).sink_parquet(
                    Path(staging, file.path.name),
                    row_group_size=BATCH_ROWS,
                    metadata=_record(delivered, reports, file).as_metadata(),
                )
            for file in files:
                Path(staging, file.path.name).replace(file.path)
            return files
    except OSError as error:
        raise StorageError(f"{folder}: cannot be written to: {error.strerror or error}") from None


def _has_any_of(path: Path, sessions: Collection[Session]) -> bool:
    if not (sessions and path.exists()):
        return False
    try:
        held = pl.read_parquet(path, columns=list(SESSION_COLUMNS), glob=False)
        return not set(sessions).isdisjoint(held.unique().rows())
    except pl.exceptions.PolarsError:  # some other program's file
        return False


def _batches(delivered: Delivered, reports: Collection[str]) -> Iterator[dict[str, pl.DataFrame]]:
    """Whole days at a time, and always one batch at least. Each has every report, with rows or without."""
    no_rows = {report: _every_column(delivered, report) for report in reports}
    held, rows_held = {report: [empty] for report, empty in no_rows.items()}, 0
    for session in delivered.days:
        if rows_held >= BATCH_ROWS:
            yield {report: pl.concat(days, how="diagonal") for report, days in held.items()}
            held, rows_held = {report: [empty] for report, empty in no_rows.items()}, 0
        for part, rows in delivered.read_day(session):
            revision = None if part.revision == UNKNOWN_REVISION else part.revision
            held[part.report].append(rows.with_columns(revision=pl.lit(revision, REVISION.delivered_dtype)))
            rows_held += rows.height
    yield {report: pl.concat(days, how="diagonal") for report, days in held.items()}


def _every_column(delivered: Delivered, report: str) -> pl.DataFrame:
    """Those of the newest version that any day has. A column is empty on the days whose version lacks it."""
    versions = (part.columns_version for part in delivered.parts if part.report == report)
    schema = CONTRACTS[report].schema(max(versions, default=FIRST_VERSION))
    return pl.DataFrame(schema={**schema, REVISION.name: REVISION.delivered_dtype})


def _races_of(batch: dict[str, pl.DataFrame]) -> pl.DataFrame:
    races, key = race_table(batch), [*SESSION_COLUMNS, "report"]
    revisions = pl.concat(
        [
            races[key].clear().with_columns(revision=pl.lit(None, REVISION.delivered_dtype)),
            *(
                rows.select(*SESSION_COLUMNS, REVISION.name).unique().with_columns(report=pl.lit(report))
                for report, rows in batch.items()
            ),
        ],
        how="diagonal",
    )
    return races.join(revisions, on=key, maintain_order="left")


def _record(delivered: Delivered, reports: list[str], file: Exported) -> ExportRecord:
    days = [
        ExportedDay(
            exchange=part.session[0],
            trade_date=part.session[1],
            revision=part.revision,
            columns_version=part.columns_version,
            manifest=part.manifest and part.manifest.model_copy(update={"files": []}),
        )
        for part in delivered.parts
        if part.report == file.name
    ]
    contents = [(part.session, part.report, part.revision, part.files) for part in delivered.parts]
    return ExportRecord(
        member_ids=tuple(delivered.member_ids),
        rows=file.rows,
        export_sha256=hashlib.sha256(json.dumps(contents, default=str).encode()).hexdigest(),
        reports=reports,
        days=days,
        withdrawn=list(delivered.withdrawn.values()),
    )
