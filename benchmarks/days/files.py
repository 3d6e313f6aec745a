"""Writes a generated day as a whole home, in any of the forms in which a log can land."""

import gzip
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import IO, Literal, cast

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from .log import ROW_GROUP_ROWS, Log
from .members import EXCHANGE, TRADE_DATE, members, subscriptions

Format = Literal["parquet", "csv", "csv.gz"]
_MAX_THREADS = 8  # each holds one stretch of the day


@dataclass(frozen=True)
class Content:
    parts: Sequence[Iterator[Log]]  # each engine's stretches, in order of time
    strategies: Callable[[], pl.DataFrame] | None = None  # known once the parts have been written
    classes: pl.DataFrame | None = None


@dataclass(frozen=True)
class Form:
    format: Format = "parquet"
    text_ids: bool = False
    shuffled: bool = False

    @property
    def name(self) -> str:
        return self.format + "-text-ids" * self.text_ids + "-shuffled" * self.shuffled


def landing_folder(home: Path) -> Path:
    return home / "landing" / EXCHANGE / str(TRADE_DATE)


def write_home(home: Path, content: Content, form: Form) -> int:
    """Writes the reference data and the day into a new folder, and returns the number of events."""
    landing, reference = landing_folder(home), home / "reference"
    landing.mkdir(parents=True)
    reference.mkdir()
    if form.shuffled:
        ordered = home / "ordered"
        events = _write_parts(ordered, content.parts, Form(text_ids=form.text_ids))
        for table in ("events", "away_quotes"):
            _shuffle(ordered, landing, table, len(content.parts), form.format)
        shutil.rmtree(ordered)
    else:
        events = _write_parts(landing, content.parts, form)
    if content.strategies:
        content.strategies().sort("strategy", "leg_symbol").write_csv(landing / "strategies.csv")
    if content.classes is not None:
        content.classes.write_csv(reference / "classes.csv")
    members().write_csv(reference / "members.csv")
    subscriptions().write_csv(reference / "subscriptions.csv")
    (landing / "_SUCCESS").touch()
    return events


def _write_parts(folder: Path, parts: Sequence[Iterator[Log]], form: Form) -> int:
    def write(number: int) -> int:
        rows = 0
        with (
            closing(_Part(folder, "events", number, len(parts), form.format)) as events,
            closing(_Part(folder, "away_quotes", number, len(parts), form.format)) as away_quotes,
        ):
            for log in parts[number]:
                rows += log.events.count
                for group in log.event_groups():
                    events.write(_with_text_ids(group) if form.text_ids else group)
                for group in log.away_quote_groups():
                    away_quotes.write(group)
        return rows

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS)) as pool:
        return sum(pool.map(write, range(len(parts))))


def _with_text_ids(events: pa.Table) -> pa.Table:
    for name in ("order_id", "taker_id"):
        text = "O" + pl.Series(events[name]).cast(pl.String).str.zfill(14)
        events = events.set_column(events.column_names.index(name), name, text.to_arrow())
    return events


def _shuffle(source: Path, target: Path, table: str, parts: int, format: Format) -> None:
    """Deals the rows at random onto piles that each fit in memory, then shuffles each pile."""
    rng = np.random.default_rng(0)
    files = [pq.ParquetFile(_part_path(source, table, number, parts, "parquet")) for number in range(parts)]
    rows = sum(file.metadata.num_rows for file in files)
    piles = [source / f"{table}-{n}.arrows" for n in range(parts * ceil(rows / parts / ROW_GROUP_ROWS / 8))]
    with ExitStack() as stack:
        options = pa.ipc.IpcWriteOptions(compression="lz4")
        writers = [
            stack.enter_context(pa.ipc.new_stream(pile, files[0].schema_arrow, options=options))
            for pile in piles
        ]
        for batch in (batch for file in files for batch in file.iter_batches(ROW_GROUP_ROWS)):
            for writer, hand in zip(
                writers, np.array_split(rng.permutation(len(batch)), len(piles)), strict=True
            ):
                writer.write_batch(batch.take(hand))
    for number in range(parts):
        with closing(_Part(target, table, number, parts, format)) as part:
            for pile in piles[number::parts]:
                with pa.ipc.open_stream(pile) as reader:
                    dealt = reader.read_all()
                part.write(dealt.take(rng.permutation(len(dealt))))


def _part_path(folder: Path, table: str, number: int, parts: int, format: Format) -> Path:
    return folder / f"{table}.{format}" if parts == 1 else folder / table / f"engine-{number:02}.{format}"


class _Part:
    def __init__(self, folder: Path, table: str, number: int, parts: int, format: Format) -> None:
        path = _part_path(folder, table, number, parts, format)
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = cast(IO[bytes], gzip.open(path, "wb", 1) if format == "csv.gz" else path.open("wb"))  # noqa: SIM115
        self._is_parquet = format == "parquet"
        self._parquet: pq.ParquetWriter | None = None

    def write(self, rows: pa.Table) -> None:
        if not self._is_parquet:
            pl.DataFrame(rows).write_csv(self._file, include_header=self._file.tell() == 0)
            return
        # Without Arrow's own schema, readers see plain text columns, as in a file from any other writer.
        self._parquet = self._parquet or pq.ParquetWriter(
            self._file,
            rows.schema,
            compression="zstd",
            use_dictionary=[
                name for name in rows.column_names if not name.endswith(("seq", "ts", "_id", "_ref"))
            ],
            store_decimal_as_integer=True,
            store_schema=False,
        )
        self._parquet.write_table(rows, ROW_GROUP_ROWS)

    def close(self) -> None:
        if self._parquet:
            self._parquet.close()
        self._file.close()
