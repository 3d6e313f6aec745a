"""A day's inputs as plain rows, and the ways to write them into a home and read them back."""

import csv
import gzip
import random
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq

from lto_reports.home import Day, Home

# Spelled out, so that a change to the product's declarations cannot change the files that it is tested on.
LANDED_COLUMNS = {
    "events": "seq event network_ts system_ts underlying symbol order_id taker_id mpid client_ref origin "
    "type tif side price qty book_price display_price displayed passive reason",
    "away_quotes": "ts symbol market bid_price bid_size ask_price ask_size",
    "strategies": "strategy leg_symbol leg_type leg_side ratio",
}
REFERENCE_COLUMNS = {
    "members": "member_id mpid affiliate_group start_date end_date",
    "subscriptions": "member_id exchange report start_date end_date",
    "classes": "underlying increments max_price min_quote_size",
    "accepted_holds": "exchange kind why start_date end_date",
}
_OPTIONAL = {"book_price", "display_price", "displayed", "passive", "reason", "market"}
_IDS = ("order_id", "taker_id")


@dataclass
class Inputs:
    """Rows are dicts, in which an absent key is an empty cell. Prices are Decimals, and times integers."""

    exchange: str
    trade_date: date
    events: list[dict] = field(default_factory=list)
    away_quotes: list[dict] = field(default_factory=list)
    strategies: list[dict] = field(default_factory=list)
    members: list[dict] = field(default_factory=list)
    subscriptions: list[dict] = field(default_factory=list)
    classes: list[dict] = field(default_factory=list)
    accepted_holds: list[dict] = field(default_factory=list)
    cancels_window_ns: int | None = None  # turns that report on


@dataclass(frozen=True)
class Layout:
    """How a day is laid out in files. No layout may change its reports."""

    format: str = "csv"  # or csv.gz, parquet
    integer_ids: bool = False  # Parquet only; every order id must then be a number
    parts: int = 1
    by_engine: bool = True  # parts of `events` hold whole underlyings; else they are consecutive slices
    shuffled: bool = False
    row_group_rows: int | None = None
    omit_empty_columns: bool = False  # of those that may be absent


def write_home(root, inputs, layout=Layout()):
    """Write the reference tables and one complete landed day under `root`, and return that Day."""
    (root / "reference").mkdir(parents=True, exist_ok=True)
    for table, columns in REFERENCE_COLUMNS.items():
        if getattr(inputs, table) or table in ("members", "subscriptions"):
            write_csv(root / "reference" / f"{table}.csv", getattr(inputs, table), columns.split())
    if inputs.cancels_window_ns:
        period = f"from = 2021-01-04, window_ns = {inputs.cancels_window_ns}"
        (root / "reference" / "exchanges.toml").write_text(f"[{inputs.exchange}]\ncancels = [{{ {period} }}]")
    folder = root / "landing" / inputs.exchange / str(inputs.trade_date)
    folder.mkdir(parents=True, exist_ok=True)
    for table in LANDED_COLUMNS:
        if getattr(inputs, table) or table != "strategies":
            _write_landed(folder, table, getattr(inputs, table), layout)
    (folder / "_SUCCESS").touch()
    return Day(Home.open(root), inputs.exchange, inputs.trade_date)


def read_home(root, exchange, trade_date):
    """The Inputs of a day whose tables are clean, single CSV files."""
    folders = dict.fromkeys(LANDED_COLUMNS, root / "landing" / exchange / str(trade_date))
    folders |= dict.fromkeys(REFERENCE_COLUMNS, root / "reference")
    tables = {
        table: [
            {column: _parse(column, text) for column, text in row.items() if text}
            for path in folder.glob(f"{table}.csv*")
            for row in read_csv(path)
        ]
        for table, folder in folders.items()
    }
    return Inputs(exchange, trade_date, **tables)


def read_csv(path):
    with _open(path, "rt") as file:
        return list(csv.DictReader(file))


def _write_landed(folder, table, rows, layout):
    columns = [
        column
        for column in LANDED_COLUMNS[table].split()
        if not (layout.omit_empty_columns and column in _OPTIONAL)
        or any(row.get(column) is not None for row in rows)
    ]
    if layout.shuffled:
        rows = _shuffled(table, rows)
    if layout.parts == 1 or table == "strategies":
        files = {folder / f"{table}.{layout.format}": rows}
    else:
        (folder / table).mkdir(exist_ok=True)
        parts = enumerate(_parts(table, rows, layout))
        files = {folder / table / f"part-{number:02}.{layout.format}": part for number, part in parts}
    for path, part in files.items():
        if layout.format == "parquet":
            arrays = {column: _array(column, part, layout) for column in columns}
            pq.write_table(pa.table(arrays), path, row_group_size=layout.row_group_rows)
        else:
            write_csv(path, part, columns)


def _shuffled(table, rows):
    mixed = random.Random(len(rows)).sample(rows, len(rows))
    if table != "away_quotes":
        return mixed
    # Of away quotes with one `ts` the later in the file wins, so those keep their order.
    tied = defaultdict(list)
    for row in reversed(rows):
        tied[row["symbol"], row["ts"]].append(row)
    return [tied[row["symbol"], row["ts"]].pop() for row in mixed]


def _parts(table, rows, layout):
    count = layout.parts
    if table == "events" and layout.by_engine:
        engine = {name: n % count for n, name in enumerate(sorted({row["underlying"] for row in rows}))}
        return [[row for row in rows if engine[row["underlying"]] == n] for n in range(count)]
    return [rows[len(rows) * n // count : len(rows) * (n + 1) // count] for n in range(count)]


def write_csv(path, rows, columns):
    with _open(path, "wt") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: str(v).lower() if isinstance(v, bool) else v for k, v in row.items()})


def _open(path, mode):
    return (gzip.open if path.suffix == ".gz" else open)(path, mode, newline="", encoding="utf-8")


def _type(column):
    if column.endswith("price"):
        return Decimal
    if column.endswith(("_ts", "_size")) or column in ("ts", "seq", "qty", "ratio"):
        return int
    if column.endswith("date"):
        return date
    return bool if column in ("displayed", "passive") else str


def _parse(column, text):
    parsers = {date: date.fromisoformat, bool: {"true": True, "false": False}.__getitem__}
    return parsers.get(_type(column), _type(column))(text)


def _array(column, rows, layout):
    values = [row.get(column) for row in rows]
    if layout.integer_ids and column in _IDS:
        return pa.array([None if value is None else int(value) for value in values], pa.int64())
    types = {Decimal: pa.decimal128(18, 4), int: pa.int64(), bool: pa.bool_(), str: pa.string()}
    return pa.array(values, types[_type(column)])
