"""A valid day, mutated at random, is refused in our own words or gives the plain model's reports.

A seed replays a failure.
"""

import gzip
import random
from decimal import Decimal

import polars as pl

from lto_reports.errors import InputError
from lto_reports.warehouse import Warehouse
from tests.inputs.days import TABLES, WorkedDay
from tests.support.inputs import Inputs
from tests.support.model import replay
from tests.support.scenario import as_text, build_reports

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
# A table can be valid in itself, and yet lack what a row of another one refers to.
REFERRING_TABLES = {"members": ["subscriptions"], "strategies": ["events"]}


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
    """Returns the name of the table that it changed."""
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
    return table


def as_inputs(worked, left_out):
    """The day as the readers understood it, for the model. What they make of a cell has its own tests."""

    def dollars(ticks):
        return Decimal(ticks).scaleb(-4)

    def plain(rows):
        return [
            {
                name: dollars(cell) if name.endswith("price") else cell
                for name, cell in row.items()
                if cell is not None
            }
            for row in rows
        ]

    read, day = worked.read(), worked.day
    reference = read.reference
    events = read.events.drop("row").unique(maintain_order=True).filter(~pl.col("underlying").is_in(left_out))
    return Inputs(
        day.exchange,
        day.trade_date,
        events=plain(events.to_dicts()),
        away_quotes=plain(read.away_quotes.to_dicts()),
        strategies=read.strategies.to_dicts(),
        members=[
            {"mpid": mpid, "member_id": member, "affiliate_group": reference.group_of_member.get(member)}
            for mpid, member in reference.member_of_mpid.items()
        ],
        subscriptions=[
            {"member_id": member, "exchange": day.exchange, "report": report}
            for member, reports in reference.subscriptions.items()
            for report in reports
        ],
        classes=plain({"underlying": name, **vars(rules)} for name, rules in reference.classes.items()),
    )


def outcome_of(worked, seed):
    rng = random.Random(seed)
    table, quarantine = mutate(worked, rng), rng.random() < 0.5
    try:
        reports = build_reports(worked.day, quarantine=quarantine)
    except InputError as error:
        refusal = str(error)
    else:
        left_out = Warehouse(worked.day).current("raw_events").quarantined
        assert quarantine or not left_out, f"seed {seed}: a quarantine that nobody asked for"
        expected = replay(as_inputs(worked, left_out))
        assert {name: as_text(rows) for name, rows in reports.items()} == expected, f"seed {seed}"
        return "quarantined" if left_out else "accepted"
    blamed = tuple(str(worked.path(name, "")) for name in (table, *REFERRING_TABLES.get(table, ())))
    assert refusal.startswith(blamed), f"seed {seed}: a refusal begins with the damaged file"
    return "refused"


def test_a_mutated_day_is_refused_or_gives_the_models_reports(tmp_path):
    outcomes = [outcome_of(WorkedDay(tmp_path / f"seed-{seed}"), seed) for seed in range(60)]
    assert set(outcomes) == {"accepted", "quarantined", "refused"}
