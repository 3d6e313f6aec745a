"""Small files that unpack to a flood, and fuzzed ones. Each gets a message, within the caps of `capped`."""

import gzip

import numpy as np
import pyarrow as pa
import pytest

from tests.inputs.capped import capped


def packed(worked, table, line, megabytes):
    header = worked.path(table).read_bytes().partition(b"\n")[0] + b"\n"
    worked.put(
        table, gzip.compress(header) + gzip.compress(line * (10**6 // len(line))) * megabytes, ".csv.gz"
    )


def repeated_cell(worked, column, length, rows, **options):
    events = worked.typed("events").head(1).to_arrow().take(np.zeros(rows, int))
    values = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * length])
    events = events.set_column(
        events.column_names.index(column),
        column,
        values if options.pop("as_dictionary", True) else values.cast(pa.string()),
    )
    worked.put("events", events, ".parquet", compression="zstd", store_schema=False, **options)


def nulls(worked, rows):
    columns = {name: pa.nulls(rows, pa.int8()) for name in worked.cells("events")[0]}
    worked.put("events", pa.table(columns), ".parquet", compression="zstd")


PLAIN = {"as_dictionary": False, "use_dictionary": False}
FLOODS = {
    "blank lines": (lambda day: packed(day, "events", b"\n", 60), "more blank lines"),
    "blank lines among the members": (lambda day: packed(day, "members", b"\r\n", 60), "more blank lines"),
    "carriage returns": (lambda day: packed(day, "away_quotes", b"\r" * 999 + b"\n", 60), "more blank lines"),
    "spaces": (lambda day: packed(day, "events", b" \n", 60), "more blank lines"),
    "empty cells": (lambda day: packed(day, "events", b"," * 20 + b"\n", 60), "more blank lines"),
    "ragged rows": (lambda day: packed(day, "events", b"1,2\n", 900), "do not have the header's fields"),
    "ragged members": (lambda day: packed(day, "members", b"a\n", 60), "was not read beyond"),
    "quotes": (lambda day: packed(day, "events", b'"\n', 60), "more blank lines"),
    "bad cells": (lambda day: packed(day, "events", b"x," * 20 + b"x\n", 300), "was not read beyond"),
    "one long value in every row": (
        lambda day: repeated_cell(day, "client_ref", 1 << 20, 3_000),
        "longer than the limit",
    ),
    "one long time": (lambda day: repeated_cell(day, "system_ts", 1 << 20, 3_000), "not a time"),
    "long values": (
        lambda day: repeated_cell(day, "client_ref", 1 << 20, 300, **PLAIN),
        "longer than the limit",
    ),
    "long values as prefixes": (
        lambda day: repeated_cell(
            day, "order_id", 1 << 20, 1_500, column_encoding={"order_id": "DELTA_BYTE_ARRAY"}, **PLAIN
        ),
        "longer than the limit",
    ),
    "rows of nothing": (lambda day: nulls(day, 5_000_000), "was not read beyond"),
}


@pytest.mark.parametrize("name", FLOODS)
def test_a_flood(worked, name):
    write, cause = FLOODS[name]
    write(worked)
    assert sum(path.stat().st_size for path in worked.root.rglob("*.*")) < 2 << 20
    [message] = capped("check", worked.root)
    assert cause in message
    assert "corrupt" not in message


@pytest.mark.parametrize(
    "seed", [1239, 1904], ids=["an index beyond its dictionary", "a chunk's bad statistics"]
)
def test_corruption_that_pyarrow_lets_through_or_aborts_on(tmp_path, seed):
    [(_, _, message)] = capped("fuzz", tmp_path, seed, 1)
    assert "corrupt" in message


def test_fuzzed_files(tmp_path):
    messages = [message for _, _, message in capped("fuzz", tmp_path, 0, 150)]
    assert 75 < sum(map(bool, messages)) < 150
