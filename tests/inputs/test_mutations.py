"""A valid day, mutated at random, either runs or is refused in our own words. A seed replays a failure."""

import gzip
import random

import polars as pl
import pytest

from lto_reports.errors import InputError
from lto_reports.inputs.reference import read_reference
from tests.inputs.days import TABLES
from tests.support.scenario import build_reports

ODD_CELLS = [
    *[
        "",
        " ",
        "NULL",
        "NA",
        "0",
        "-1",
        "1.5",
        "1,250",
        "1e400",
        "nan",
        "inf",
        "TRUE",
        "=1+1",
        "\x00",
        "é",
        '"',
    ],
    *[str(2**63 - 1), str(-(2**63)), str(2**64), "1000000000", "9999999.9999", "1.72347E+18", "x" * 2000],
    *["2024-08-12T14:00:00Z", "0000-00-00", "2024-08-12 14:00:00", "1/2/2024", "a\nb", "../..", "٣"],
]
ODD_TYPES = [pl.Boolean, pl.Int8, pl.UInt64, pl.Float32, pl.Float64, pl.Decimal(38, 20), pl.String, pl.Binary]
ODD_TYPES += [pl.Date, pl.Time, pl.Datetime("ms"), pl.Datetime("us", "UTC"), pl.Duration("ns"), pl.Null]


def mutate_cells(rng, cells):
    row, other = rng.randrange(len(cells)), rng.randrange(1, len(cells))
    column = rng.randrange(len(cells[0]))
    match rng.randrange(8):
        case 0 | 1:
            cells[row][column] = rng.choice(ODD_CELLS)
        case 2 | 3:  # plausible, so that it reaches the checks across rows
            cells[row][column] = cells[other][column]
        case 4:
            cells.insert(other, list(cells[row]))
        case 5 if len(cells) > 2:
            del cells[other]
        case 6:
            value = rng.choice([*ODD_CELLS, cells[other][column]])
            for each in cells[1:]:
                each[column] = value
        case _:
            cells[1:] = rng.sample(cells[1:], len(cells) - 1)


def mutate_bytes(rng, content):
    start = rng.randrange(len(content))
    inserted = rng.choice([b"", b'"', b",", b"\n", b"\r", b"\xff", b"\x00" * 8, rng.randbytes(3)])
    end = rng.choice([start, start + len(inserted), start + 40, len(content)])
    return content[:start] + inserted + content[end:]


def retyped(rng, frame):
    column, dtype = rng.choice(frame.columns), rng.choice(ODD_TYPES)
    numbers = pl.int_range(pl.len()) * rng.choice([1, -(10**6), 10**15])
    try:
        return frame.with_columns(
            rng.choice([pl.col(column), numbers]).cast(dtype, strict=False).alias(column)
        )
    except pl.exceptions.PolarsError:
        return frame.drop(column)


def mutate(worked, rng):
    table = rng.choice(["events"] * 5 + list(TABLES))
    kind = rng.choice(["cells"] * 4 + ["text", "gzip", "types", "parquet"])
    if kind == "cells":
        cells = worked.cells(table)
        for _ in range(rng.randint(1, 3)):
            mutate_cells(rng, cells)
        worked.put(table, cells)
    elif kind == "text":
        worked.put(table, mutate_bytes(rng, worked.path(table).read_bytes()))
    elif kind == "gzip":
        worked.put(
            table, mutate_bytes(rng, gzip.compress(worked.path(table).read_bytes(), mtime=0)), ".csv.gz"
        )
    elif kind == "types":
        worked.put(table, retyped(rng, worked.typed(table)), ".parquet")
    else:
        path = worked.put(table, worked.typed(table), ".parquet", compression="none")
        path.write_bytes(mutate_bytes(rng, path.read_bytes()))


@pytest.mark.parametrize("seed", range(40))
def test_a_mutated_day_runs_or_is_refused(worked, seed):
    rng = random.Random(seed)
    mutate(worked, rng)
    try:
        outcome = build_reports(worked.day, quarantine=rng.random() < 0.5)
    except InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.startswith(str(worked.root)), "a refusal begins with the file"
    else:
        owners = read_reference(worked.day.home).on("emerald", worked.day.trade_date).member_of_mpid
        for rows in outcome.values():
            assert all(owners[mpid] == member for member, mpid in rows["member_id", "mpid"].iter_rows())
