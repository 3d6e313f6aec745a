"""The worked day in a scratch home, with ways to rewrite its files and to read them back."""

import csv
import io
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
from polars.testing import assert_frame_equal

from lto_reports.home import Day, Home
from lto_reports.inputs import check_source, survey
from lto_reports.inputs.findings import Findings
from lto_reports.inputs.reference import read_reference
from lto_reports.rule531.reference import DayReference
from lto_reports.tables.inputs import AWAY_QUOTES, EVENTS, LANDED_TABLES
from tests.support.scenario import TRADE_DATE, WORKED

TABLES = ("events", "away_quotes", "strategies", "members", "subscriptions", "classes")
CLASSES = "underlying,increments,max_price,min_quote_size\nRJCT,penny,1999.95,2\nSIMP,,,\n"


@dataclass
class Read:
    """All that the input layer makes of a day."""

    events: pl.DataFrame
    away_quotes: pl.DataFrame
    strategies: pl.DataFrame
    reference: DayReference
    findings: Findings

    @property
    def message(self):
        return self.findings.describe_damage() if self.findings.damage else ""

    @property
    def warnings(self):
        return "\n".join(self.findings.warnings())

    def event(self, seq):
        return self.events.row(by_predicate=pl.col("seq") == seq, named=True)

    def assert_same_as(self, other):
        assert self.message == ""
        for table in ("events", "away_quotes", "strategies"):
            ours, theirs = (getattr(each, table).drop("row", strict=False) for each in (self, other))
            assert_frame_equal(ours, theirs)
        assert self.reference == other.reference


class WorkedDay:
    """Emerald's worked day. In `events.csv`, the row with `seq` n is row n + 1."""

    def __init__(self, root: Path):
        self.root, self.reference = root, root / "reference"
        self.landing = root / "landing" / "emerald" / str(TRADE_DATE)
        for folder in (self.reference, self.landing):
            shutil.copytree(WORKED / folder.relative_to(root), folder)
        (self.reference / "classes.csv").write_text(CLASSES)
        self.day = Day(Home.open(root), "emerald", TRADE_DATE)

    def path(self, table, suffix=".csv"):
        return (self.landing if table in LANDED_TABLES else self.reference) / f"{table}{suffix}"

    def cells(self, table):
        """The header, then the rows."""
        with self.path(table).open(newline="", encoding="utf-8") as file:
            return list(csv.reader(file))

    def frame(self, table):
        """As text."""
        return pl.read_csv(self.path(table), infer_schema=False)

    def typed(self, table):
        """In the types that a Parquet export would have."""
        whole = pl.col("^(seq|qty|ratio|.*_ts|ts|.*_size|order_id|taker_id)$").cast(pl.Int64)
        flags = pl.col("^(displayed|passive)$") == "true"
        dates = pl.col("^.*_date$").cast(pl.String).str.to_date("%Y-%m-%d")
        return self.frame(table).with_columns(
            whole, flags, dates, pl.col("^.*price$").cast(pl.Decimal(18, 4))
        )

    def put(self, table, content, suffix=".csv", **options):
        """Replace a table with bytes, text, a list of rows or a frame."""
        self.path(table).unlink(missing_ok=True)
        path = self.path(table, suffix)
        path.parent.mkdir(parents=True, exist_ok=True)
        if suffix.endswith(".parquet") and not isinstance(content, bytes):
            arrow = content.to_arrow() if isinstance(content, pl.DataFrame) else content
            pq.write_table(arrow, path, **options)
            return path
        if isinstance(content, pl.DataFrame):
            content = content.write_csv(**options)
        elif isinstance(content, list):
            content = as_csv(content, **options)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def set(self, table, row, /, **values):
        """Change cells of the row that an editor shows with that number."""
        cells = self.cells(table)
        for column, value in values.items():
            cells[row - 1][cells[0].index(column)] = value
        self.put(table, cells)

    def append(self, table, *lines):
        self.put(table, self.path(table).read_text() + "".join(f"{line}\n" for line in lines))

    def map(self, toml, name="mapping.toml"):
        (self.reference / name).write_text(toml)

    def read(self, shard_rows=1_000_000):
        return read_day(replace(self.day, home=replace(self.day.home, shard_rows=shard_rows)))


def as_csv(rows, **options):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\r\n", **options}).writerows(rows)
    return text.getvalue()


def read_day(day):
    findings = Findings()
    reference = read_reference(day.home, findings).on(day.exchange, day.trade_date)
    landed, frames, counts = survey(day, findings), [], {}
    for table, sources in ((EVENTS, landed.events), (AWAY_QUOTES, landed.away_quotes)):
        batches = []
        for source in sources:
            own = list(check_source(source, findings))
            counts[source.location] = counts.get(source.location, 0) + sum(each.rows_read for each in own)
            batches += own
        empty = table.empty().with_columns(row=pl.lit(None, pl.Int64))
        frames.append(pl.concat([empty, *(each.rows.cast(table.schema) for each in batches)]))
    landed.check_row_counts(counts, findings)
    findings.settle_contradictions()
    return Read(*frames, landed.strategies.drop("file", "row"), reference, findings)
