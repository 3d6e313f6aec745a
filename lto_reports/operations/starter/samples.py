"""The first rows of an export whose columns are not yet known."""

import csv
import io
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from ...inputs.decoding import open_text
from ...inputs.delimited import DELIMITERS
from ...inputs.files import LandedFile, is_data
from ...inputs.parquet import explaining_corruption
from ...inputs.parquet_sizes import check_sizes
from ...inputs.raw import UnreadableError
from ...inputs.workbook import read_sheets
from ...storage import open_store
from ...tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS

SAMPLE_ROWS = 20_000
_SAMPLE_BYTES = 4 << 20


@dataclass(frozen=True)
class Sample:
    name: str
    columns: dict[str, pa.Array]  # by the file's names


def read_sample(path: Path) -> Sample:
    """A file, or the first part in a folder."""
    store, key = open_store(path.absolute().parent), path.absolute().name
    if path.is_dir():
        keys = (f"{key}/{entry.key}" for entry in (store / key).files() if entry.size_bytes)
        if not (key := next(filter(is_data, keys), "")):
            raise InputError(f"{path}: has no file that could be part of a table")
    with store.open(key) as stored:
        start, file = stored.read(4), LandedFile(store, key, stored.seek(0, io.SEEK_END), table="")
    try:
        columns = {b"PAR1": _parquet, b"PK\x03\x04": _workbook}.get(start, _text)(file)
    except (UnreadableError, csv.Error) as error:
        raise InputError(f"{file.location}: {error}") from None
    if not 1 < len(columns) <= MAX_COLUMNS:
        raise InputError(f"{file.location}: is not a table with a header")
    from_folders = {name: pa.array([value], pa.string()) for name, value in file.folder_values.items()}
    return Sample(path.absolute().name, from_folders | columns)


def _parquet(file: LandedFile) -> dict[str, pa.Array]:
    with file.store.open(file.key) as stored, explaining_corruption():
        parquet = pq.ParquetFile(stored)
        names = [field.name for field in parquet.schema_arrow if not pa.types.is_nested(field.type)]
        could_swell = check_sizes(parquet, {name: name for name in names}, file.size_bytes)
        batches = pq.ParquetFile(stored, read_dictionary=could_swell).iter_batches(SAMPLE_ROWS, columns=names)
        first = next(batches, None)
    return {name: pa.array([], pa.string()) if first is None else first[name] for name in names}


def _workbook(file: LandedFile) -> dict[str, pa.Array]:
    sheets = read_sheets(file.store.read(file.key)).values()
    return _under_header(max(sheets, key=len, default=pl.DataFrame()).head(SAMPLE_ROWS).fill_null("").rows())


def _text(file: LandedFile) -> dict[str, pa.Array]:
    with open_text(file, None) as stream:
        content = stream.read(_SAMPLE_BYTES)
        if stream.read(1):  # so the last line may be cut
            content = content[: max(content.rfind(b"\n"), content.rfind(b"\r"))]
    lines = content.decode(errors="replace").splitlines()[:SAMPLE_ROWS]
    delimiter = max(
        DELIMITERS, key=lambda mark: sum(line.count(mark) for line in lines[: 2 * MAX_TITLE_ROWS])
    )
    rows = [
        tuple(row) for row in csv.reader(lines, delimiter=delimiter) if row and not row[0].startswith("# ")
    ]
    return _under_header(rows)


def _under_header(rows: list[tuple[str, ...]]) -> dict[str, pa.Array]:
    """The header is the first row of the usual width in which most cells are filled."""
    if not rows:
        return {}
    width = Counter(map(len, rows)).most_common(1)[0][0]
    whole = [row for row in rows if len(row) == width]
    index = next((index for index, row in enumerate(whole) if 2 * sum(map(bool, row)) > width), 0)
    return {
        name.strip(): pa.array([row[position] or None for row in whole[index + 1 :]], pa.string())
        for position, name in enumerate(whole[index][: MAX_COLUMNS + 1])
        if name.strip()
    }
