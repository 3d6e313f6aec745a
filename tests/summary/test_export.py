"""`lto-reports export`, on real deliveries."""

import re
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.contract.calendar import usual_sessions
from lto_reports.contract.manifest import parse_manifest
from lto_reports.member import export as export_module
from lto_reports.rule531.reports import REPORTS
from tests.summary.deliveries import CSV, FOLDER, NEXT_DAY, deliver
from tests.summary.rows import DAY, TEN_IN_NEW_YORK_NS, abbo, frames, hit, row, text_of


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(*arguments, to="month", exit_code=0):
    result = CliRunner().invoke(main, ["export", *map(str, arguments), "--to", to], catch_exceptions=False)
    assert result.exit_code == exit_code, result.stderr
    return result


def exported(*columns, report="simple"):
    return pl.read_parquet(f"month/{report}.parquet")[columns].rows()


@pytest.mark.parametrize(
    "pattern", ["CEDAR", "CEDAR/*/*/*", "**/*_simple_*.parquet", "**/*.csv", "**/*.json"]
)
def test_each_day_is_there_once_in_its_current_revision(pattern):
    deliver(trade_date=NEXT_DAY, simple=[row("a", 5)])
    deliver(exchange="pearl", simple=[row("b", 4), row("a", 3)])
    deliver(simple=[row("a", 1), row("b", 1)])
    deliver(simple=[row("a", 2)])
    result = export(*Path("out").glob(pattern))
    assert exported("trade_date", "exchange", "response_delta_ns", "revision") == [
        (DAY, "emerald", 2, 2),
        (DAY, "pearl", 4, 1),
        (DAY, "pearl", 3, 1),
        (NEXT_DAY, "emerald", 5, 1),
    ]
    assert result.stdout.startswith("Exported 4 rows from 2 days on 2 exchanges:")
    assert result.stderr == "Note: The deliveries of pearl are missing 1 trading day: 2024-08-13.\n"
    assert not Path("lto-data").exists()


@pytest.mark.parametrize("pattern", ["*.parquet", "*.csv"])
def test_the_columns_are_as_delivered_and_then_the_revision(pattern):
    reports = {
        "simple": [row("=1", 5, **abbo("-0.0001", "9999999.9999")), row("007", -5, won=True)],
        "resting": [],
        "cancels": [hit(7, withdrawal_ref=None), hit(-7, withdrawal_price=2, withdrawal_size=0)],
    }
    deliver(**reports)
    export(*FOLDER.glob(pattern))
    assert sorted(path.stem for path in Path("month").iterdir()) == sorted([*reports, "races"])
    for name, stored in frames(**reports).items():
        found, rows = pl.read_parquet(f"month/{name}.parquet"), stored.select(REPORTS[name].contract.names(1))
        assert found.schema == pl.Schema({**rows.schema, "revision": pl.Int64})
        assert found.drop("revision").equals(rows)


def test_times_as_integers():
    deliver(simple=[row("a", 5, at_ns=123)])
    export("out", "--times", "integer")
    assert exported("first_response_time", "trade_date") == [(TEN_IN_NEW_YORK_NS + 123, DAY)]
    assert "timestamp" not in str(pq.read_schema("month/simple.parquet"))


def test_every_partial_day_is_named_until_it_is_mended():
    days = usual_sessions(DAY, DAY + timedelta(15))
    for trade_date in days:
        deliver(trade_date=trade_date, simple=[], resting=[], missing=["QQQ", "SPY"])
    deliver(simple=[], resting=[])
    assert export("out").stderr.splitlines() == [
        f"Note: emerald {each} is partial: it leaves out QQQ, SPY." for each in days[1:]
    ]


def test_a_damaged_day_leaves_the_last_export_as_it_was():
    deliver(simple=[row("a", 1)], resting=[])
    export("out")
    before = {path: path.read_bytes() for path in Path("month").iterdir()}
    deliver(trade_date=NEXT_DAY, simple=[row("a", 2)], resting=[row("b", 2)])
    [damaged] = Path("out").rglob("*resting_20240813*.parquet")
    damaged.write_bytes(damaged.read_bytes() + b"x")
    assert f"{damaged}: not the file that its manifest lists" in export("out", exit_code=1).stderr
    assert {path: path.read_bytes() for path in Path("month").iterdir()} == before


@pytest.mark.parametrize(
    "name", ["emerald_simple_20240812_r2.parquet", "emerald_simple_20240812_r1_2.parquet"]
)
def test_a_glob_passes_over_what_an_interrupted_run_left(name):
    deliver(simple=[row("a", 1)])
    frames(simple=[row("a", 2)])["simple"].write_parquet(FOLDER / name)
    export(*FOLDER.glob("*.parquet"))
    assert exported("response_delta_ns", "revision") == [(1, 1)]


def test_what_is_not_current_or_not_checked_is_noted():
    deliver(simple=[row("a", 1)], resting=[])
    deliver(simple=[row("a", 2)], resting=[])
    export("out")
    notes = export(CSV).stderr
    assert f"{CSV} has been replaced by a later revision" in notes
    assert "resting.parquet is left as it was" in notes
    shutil.copy(CSV, "my simple.csv")
    assert "1 file had no manifest to give a checksum" in export("my simple.csv").stderr
    assert exported("revision") == [(None,)]


@pytest.mark.parametrize("price", ["1.00001", "1E+00", "$1.00"])
def test_a_price_that_a_spreadsheet_changed_is_refused(price):
    deliver(simple=[row("a", 1, **abbo("7", "8"))])
    Path("simple.csv").write_text(CSV.read_text().replace("7.0000", price))
    assert f"row 1 has '{price}' for abbo_bid_price" in export("simple.csv", exit_code=1).stderr


def test_a_quoted_empty_cell_is_empty():
    deliver(simple=[row("a", 1)])
    Path("simple.csv").write_text(CSV.read_text().replace(",,", ',"",'))
    export("simple.csv")
    assert (
        pl.read_parquet("month/simple.parquet")
        .drop("revision")
        .equals(pl.read_parquet(CSV.with_suffix(".parquet")))
    )


def test_two_members_are_refused():
    deliver(simple=[])
    deliver(member_id="ELM", simple=[])
    assert "of both 'CEDAR' and 'ELM'" in export("out", exit_code=1).stderr
    assert not Path("month").exists()


def test_a_place_that_cannot_take_the_files_is_named():
    deliver(simple=[])
    Path("taken").touch()
    assert "taken: cannot be written to" in export("out", to="taken", exit_code=1).stderr
    assert "must be a folder on this machine" in export("out", to="s3://bucket/x", exit_code=2).stderr


def page_from(*paths, exit_code=0):
    result = CliRunner().invoke(main, ["summary", *map(str, paths)], catch_exceptions=False)
    assert result.exit_code == exit_code, result.stderr
    return result.stderr if exit_code else Path("summary.html").read_bytes()


@pytest.mark.parametrize("batch_rows", [1, 100])
def test_the_races_are_in_order_and_each_has_its_revision(monkeypatch, batch_rows):
    monkeypatch.setattr(export_module, "BATCH_ROWS", batch_rows)
    deliver(trade_date=NEXT_DAY, columns_version=2, simple=[row("d", 5, response_session="port")])
    deliver(exchange="pearl", resting=[row("c", 5, filled=10)])
    for miss_ns in (1, 2):
        deliver(
            simple=[row("b", miss_ns), row("b", 9)], resting=[row("a", 0, won=True, got=1)], cancels=[hit(5)]
        )
    assert "races.parquet: 4 races" in export("out").stdout
    columns = (
        "exchange",
        "report",
        "resting_order_ref",
        "outcome",
        "miss_ns",
        "response_session",
        "revision",
    )
    assert exported(*columns, report="races") == [
        ("emerald", "simple", "b", "missed", 2, None, 2),
        ("emerald", "resting", "a", "won", None, None, 2),
        ("pearl", "resting", "c", "filled_elsewhere", None, None, 1),
        ("emerald", "simple", "d", "missed", 5, "port", 1),
    ]
    assert pq.read_schema("month/races.parquet").names[:7] == [
        *("trade_date", "exchange", "report", "symbol", "resting_order_ref", "resting_time", "outcome")
    ]


def test_a_member_with_no_report_of_races_has_an_empty_table_of_them():
    deliver(cancels=[hit(5)])
    export("out")
    assert exported("outcome", "revision", report="races") == []


@pytest.mark.parametrize("times", ["timestamp", "integer"])
@pytest.mark.parametrize("pattern", ["month", "month/*"])
def test_an_export_gives_the_same_page_as_its_deliveries(times, pattern):
    for miss_ns in (1, 2):
        deliver(simple=[row("a", miss_ns)], resting=[], missing=["QQQ"], reason="A clock was off")
    deliver(trade_date=NEXT_DAY, columns_version=2, simple=[], resting=[])
    export("out", "--times", times)
    page = page_from(*Path().glob(pattern))
    assert page == page_from("out") == page_from("out", "month")
    assert all(words in text_of(page) for words in ("A clock was off", "leave out QQQ", "2 days"))


def test_an_export_remembers_a_withdrawal():
    deliver(simple=[row("a", 1)])
    deliver(trade_date=NEXT_DAY, simple=[row("a", 2)])
    export("out", to="earlier")
    manifest = parse_manifest((FOLDER / "manifest.json").read_bytes(), "")
    (FOLDER / "manifest.json").write_bytes(
        manifest.model_copy(update={"revision": 2, "withdrawn": True, "files": []}).to_bytes()
    )
    export("out")
    assert page_from("month") == page_from("out") == page_from("month", "earlier")
    assert "Withdrawn." in text_of(page_from("month"))


def test_an_export_that_has_no_record_still_tells_its_revisions():
    """As earlier releases wrote them, and as most programs write one again."""
    for miss_ns in (1, 2):
        deliver(simple=[row("a", miss_ns)])
    export("out")
    (rows := pl.read_parquet("month/simple.parquet")).write_parquet("month/simple.parquet")
    assert "This is revision 2" in text_of(page_from("month"))
    pl.concat([rows, rows.with_columns(revision=pl.lit(1, pl.Int64))]).write_parquet("month/simple.parquet")
    assert "holds two revisions of one day" in page_from("month", exit_code=1)


def test_the_record_of_a_file_that_has_lost_rows_is_not_believed():
    for trade_date in (DAY, NEXT_DAY):
        deliver(trade_date=trade_date, simple=[row("a", 1)])
    export("out")
    record = pl.read_parquet_metadata("month/simple.parquet")
    record.pop("ARROW:schema")
    pl.read_parquet("month/simple.parquet").head(1).write_parquet("simple.parquet", metadata=record)
    assert "August 13" not in text_of(page_from("simple.parquet"))


def test_a_folder_that_is_not_one_whole_export_is_refused_unless_its_files_are_named():
    deliver(simple=[row("a", 1)], complex=[row("b", 1)])
    deliver(exchange="pearl", simple=[row("a", 1)])
    export("out")
    export("out/CEDAR/pearl")
    assert "its files are from different exports" in page_from("month", exit_code=1)
    assert "2 rows" in export(*Path("month").iterdir(), to="both").stdout
    Path("both/simple.parquet").unlink()
    assert "it no longer has simple.parquet" in page_from("both", exit_code=1)


def test_an_old_export_among_the_deliveries_is_not_read():
    for trade_date in (DAY, NEXT_DAY):
        deliver(trade_date=trade_date, simple=[row("a", 1)])
    export("out", to="out")
    shutil.rmtree(FOLDER)
    assert "1 row from 1 day" in export("out", to="out").stdout


def test_integer_times_in_another_unit_and_the_races_alone_are_refused():
    deliver(simple=[row("a", 1)])
    export("out")
    assert "give the folder that it is in" in page_from("month/races.parquet", exit_code=1)
    rows = pl.read_parquet("month/simple.parquet")
    rows.with_columns(pl.col(pl.Datetime).dt.epoch("us")).write_parquet("simple.parquet")
    assert "row 1 has 1723471199999950 for resting_time" in page_from("simple.parquet", exit_code=1)


def peak_bytes(*arguments):
    """Not `ru_maxrss`, which a child inherits from this process."""
    script = "from lto_assets.cli import main; main(standalone_mode=False)\n"
    script += "print(open('/proc/self/status').read())"
    status = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.stdout)[1])


def test_memory_does_not_grow_with_the_days():
    number = pl.int_range(pl.len())
    rows = frames(simple=[row("a", 5)])["simple"].sample(10_000, with_replacement=True)
    rows = rows.with_columns(response_delta_ns=number)
    for offset in range(250):
        trade_date = date(2024, 1, 1) + timedelta(offset)
        folder = Path("days", "first" if offset < 50 else "rest")
        folder.mkdir(parents=True, exist_ok=True)
        rows.with_columns(trade_date=trade_date).write_parquet(
            folder / f"emerald_simple_{trade_date:%Y%m%d}_r1.parquet"
        )
    some, year = (peak_bytes("export", path, "--to", "month") for path in ("days/first", "days"))
    assert pq.read_metadata("month/simple.parquet").num_rows == 2_500_000
    assert year - some < 150 * 2**20  # holding the two million further rows takes several times that
