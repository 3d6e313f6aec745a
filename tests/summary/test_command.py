"""`lto-reports summary`, on real deliveries."""

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import polars as pl
import pytest
import time_machine
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.delivery import deliver_day
from lto_reports.home import Day
from lto_reports.member.gather import Delivered
from tests.summary.deliveries import CSV, FOLDER, NEXT_DAY, deliver
from tests.summary.rows import DAY, frames, row, text_of
from tests.support.scenario import build_reports, worked_home


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def summary(*paths):
    return CliRunner().invoke(main, ["summary", *map(str, paths), "-o", "page.html"], catch_exceptions=False)


def page(*paths):
    result = summary(*paths)
    assert result.exit_code == 0, result.stderr
    return Path("page.html").read_bytes()


def refusal(*paths):
    result = summary(*paths)
    assert result.exit_code == 1
    assert not Path("page.html").exists()
    return result.stderr


def misses(*paths):
    reports = Delivered(list(map(str, paths))).read_all()
    return {name: rows["response_delta_ns"].to_list() for name, rows in reports.items()}


def test_the_worked_example_from_log_to_page(tmp_path):
    day = Day(worked_home(tmp_path / "home"), "emerald", DAY)
    build_reports(day)
    deliver_day(day)
    folder = tmp_path / "home/outbox/CEDAR/emerald/2024-08-12"
    assert page(folder) == (folder / "emerald_summary_20240812_r1.html").read_bytes()
    # CEDAR won LINE, RJCT, PURG and HIDE. It missed REST by 321 ns and LEGS by 700, for ten contracts each,
    # SIMP by 1,234 ns and CPLX by 210 µs.
    words = text_of(page(folder))
    assert "2 µs faster, you would have reached the network first in 1 of the 2 races that you " in words
    assert "Orders long at rest would add at most 2 races." in words
    assert "Races missed 4 of 8; you won 50% Median miss 967 ns" in words


@pytest.mark.parametrize("pattern", ["..", "manifest.json", "*.csv", "*.parquet", "*"])
def test_every_way_to_name_a_delivery_gives_the_delivered_page(pattern):
    deliver(simple=[row("a", 5), row("b", -7)], resting=[row("c", 900, at_ns=123_456_789)], missing=["QQQ"])
    assert page(*FOLDER.glob(pattern)) == (FOLDER / "emerald_summary_20240812_r1.html").read_bytes()
    assert not Path("lto-data").exists()


def test_csv_gives_back_the_exact_text():
    refs = ["=1+1", "-5", "+a", "@b", "\tc", "\rd", "'e", 'f,"g"\nh', "007", "null", "é", ""]
    deliver(simple=[row(ref, 5, response_ref=ref) for ref in refs])
    from_csv, from_parquet = (
        Delivered([str(path)]).read_all() for path in (CSV, CSV.with_suffix(".parquet"))
    )
    assert from_csv["simple"]["response_ref"].to_list() == refs
    assert from_csv["simple"].equals(from_parquet["simple"])


def test_only_the_latest_revision_counts():
    deliver(simple=[row("a", 1)], resting=[row("b", 1)])
    deliver(simple=[row("a", 2)])
    shutil.copytree("out", "copy")
    assert misses("out") == misses("out", "copy", CSV) == misses(*FOLDER.iterdir()) == {"simple": [2]}
    assert misses(*FOLDER.glob("*simple*")) == {"simple": [2]}
    assert misses(FOLDER / "manifest_r1.json") == {"simple": [1], "resting": [1]}


def test_a_restated_page_says_so_at_the_top():
    deliver(simple=[row("a", 1)])
    assert "revision" not in text_of(page("out"))
    with time_machine.travel(datetime(2024, 8, 14, 13, 5, tzinfo=UTC)):
        deliver(simple=[row("a", 2)], reason="Engine 3's <clock> was off")
    delivered = (FOLDER / "emerald_summary_20240812_r2.html").read_bytes()
    assert delivered == page("out")
    assert (
        "August 12, 2024 This is revision 2 , made on August 14, 2024 at 09:05 EDT. It replaces what was "
        "delivered before. The reason given: Engine 3's <clock> was off Had you been"
    ) in text_of(delivered)

    (FOLDER / "emerald_summary_20240812_r2.html").unlink()
    deliver(simple=[row("a", 2)])
    assert (FOLDER / "emerald_summary_20240812_r2.html").read_bytes() == delivered

    for size in (1, 2):
        deliver(trade_date=NEXT_DAY, simple=[row("a", 1, size=size)])
    words = text_of(page("out"))
    assert "MIAX Emerald, 2024-08-12 is revision 2 , made on August 14" in words
    assert "No reason was given." in words.partition("2024-08-13 is revision 2")[2]
    shutil.copy(FOLDER / "emerald_simple_20240812_r2.csv", ".")
    assert "Its manifest says when it was made, and why." in text_of(page("emerald_simple_20240812_r2.csv"))


def test_a_file_that_no_manifest_lists_is_left_out():
    deliver(simple=[row("a", 1)])
    (FOLDER / "emerald_simple_20240812_r2.csv").write_text("left by a run that crashed")
    assert misses("out") == {"simple": [1]}


def test_a_copy_with_only_the_csv_files_will_do():
    deliver(simple=[row("a", 1)])
    CSV.with_suffix(".parquet").unlink()
    assert misses("out") == {"simple": [1]}


def test_files_without_manifests_count_once_and_are_noted():
    deliver(simple=[row("a", 1)])
    deliver(simple=[row("a", 2)])
    deliver(trade_date=NEXT_DAY, simple=[])
    Path("downloads").mkdir()
    for path in Path("out").rglob("emerald_*"):
        shutil.copy(path, "downloads")
    assert misses("downloads") == {"simple": [2]}
    result = summary("downloads")
    assert "2 files had no manifest" in result.stderr
    assert "1 row from 2 days on 1 exchange" in result.stdout
    assert "may be unfinished or partial: those of 2024-08-12, 2024-08-13." in text_of(page("downloads"))


def test_a_renamed_file_may_hold_several_days():
    rows = frames(resting=[row("a", 1), row("a", 2, trade_date=NEXT_DAY)])["resting"]
    rows.write_parquet("August resting.parquet")
    assert Delivered(["August resting.parquet"]).days == [("emerald", DAY), ("emerald", NEXT_DAY)]
    rows.write_parquet("August.parquet")
    assert "August.parquet: its name must say which report it is" in refusal("August.parquet")


def test_several_days_and_exchanges_have_a_trend_and_name_the_partial_day():
    deliver(simple=[row("a", 100)])
    deliver(exchange="pearl", simple=[row("a", 300)], missing=["QQQ"])
    deliver(trade_date=NEXT_DAY, simple=[])
    words = text_of(page("out/CEDAR"))
    assert "MIAX Emerald, MIAX Pearl · August 12 to August 13, 2024" in words
    assert "2024-08-12 lacks part of pearl 2 0 2 200 ns" in words
    assert "2024-08-13 lacks pearl 0 0 0 –" in words
    assert "Partial data for MIAX Pearl, 2024-08-12. The figures leave out QQQ." in words


def test_a_quiet_day_has_a_page():
    deliver(simple=[])
    assert "CEDAR" in text_of(page(CSV))
    shutil.copy(CSV, ".")
    assert "You were in no races." in text_of(page(CSV.name))


@pytest.mark.parametrize("others_rows", [[], [row("a", 1)]])
def test_two_members_are_refused(others_rows):
    deliver(simple=[row("a", 1)])
    deliver(member_id="ELM", simple=others_rows)
    assert "of both 'CEDAR' and 'ELM'" in refusal("out")
    assert "of both 'CEDAR' and 'ELM'" in refusal(*sorted(Path("out").rglob("*.csv")))


def test_two_members_in_one_file_are_refused():
    frames(simple=[row("a", 1), row("a", 2, member_id="ELM")])["simple"].write_parquet("simple.parquet")
    assert "of both 'CEDAR' and 'ELM'" in refusal("simple.parquet")


def test_two_different_copies_of_one_revision_are_refused():
    deliver(simple=[row("a", 1)])
    deliver("other", simple=[row("a", 2)])
    assert "their rows differ" in refusal("out", "other")


def test_a_changed_file_is_refused():
    deliver(simple=[row("a", 1234)])
    CSV.write_text(CSV.read_text().replace(",1234,", ",1235,"))
    assert f"{CSV}: not the file that its manifest lists" in refusal(CSV)


@pytest.mark.parametrize(
    ("suffix", "damage", "cause"),
    [
        (".csv", lambda content: content[:-4], "row 1 has '' for response_executed_size"),
        (
            ".csv",
            lambda content: content.replace(b",1234,", b",1.2E+03,"),
            "row 1 has '1.2E+03' for response_d",
        ),
        (".csv", lambda content: content.replace(b"mpid", b"firm"), "has no column mpid"),
        (".csv", lambda content: content.replace(b"CED1", b"\xff"), "cannot be read as CSV"),
        (".csv", lambda content: b"", "cannot be read as CSV"),
        (".parquet", lambda content: content[:-9], "cannot be read as Parquet"),
    ],
)
def test_a_damaged_file_without_a_manifest_is_refused(suffix, damage, cause):
    deliver(simple=[row("a", 1234)])
    Path(f"simple{suffix}").write_bytes(damage(CSV.with_suffix(suffix).read_bytes()))
    assert cause in refusal(f"simple{suffix}")


def test_times_that_lost_their_nanoseconds_are_refused():
    rows = frames(simple=[row("a", 1)])["simple"]
    rows.with_columns(pl.col(pl.Datetime).dt.cast_time_unit("us")).write_parquet("simple.parquet")
    assert "column resting_time is Datetime(time_unit='us'" in refusal("simple.parquet")


def test_a_newer_manifest_is_refused():
    deliver(simple=[])
    manifest = FOLDER / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    assert "99" in refusal("out")


def test_nothing_to_read_is_refused():
    assert "nowhere: no deliveries there" in refusal("nowhere")
    assert "simple.csv: no such file" in refusal("simple.csv")
    deliver(simple=[])
    for path in FOLDER.glob("*simple*"):
        path.unlink()
    assert "r1.parquet: no such file; fetch that day again" in refusal("out")


@pytest.mark.parametrize("name", [CSV.name, "emerald_summary_20240812_r1.html"])
def test_a_delivered_file_is_never_written_over(name):
    deliver(simple=[row("a", 1)])
    before = (FOLDER / name).read_bytes()
    assert CliRunner().invoke(main, ["summary", "out", "-o", str(FOLDER / name)]).exit_code == 2
    assert (FOLDER / name).read_bytes() == before


@pytest.mark.parametrize(
    ("text", "shown"), [("5us", "5 µs"), ("0.25 ms", "250 µs"), ("750NS", "750 ns"), ("2μs", "2 µs")]
)
def test_a_speed_can_be_chosen(text, shown):
    deliver(simple=[row("a", 1)])
    assert f"Had you been {shown} faster" in text_of(page("out", "--faster", text))


@pytest.mark.parametrize("text", ["5", "0us", "-5us", "0.5ns", "2s", "1001ms", "fast"])
def test_a_speed_that_is_not_one_is_wrong_usage(text):
    result = summary("out", "--faster", text)
    assert (result.exit_code, "such as 500ns, 5us or 0.2ms" in result.stderr) == (2, True)


def test_s3_gives_the_same_page_as_a_folder(s3_bucket):
    for target in ("out", s3_bucket):
        deliver(target, simple=[row("a", 1)], missing=["QQQ"])
    in_bucket = f"{s3_bucket}/{CSV.relative_to('out')}"
    assert page(f"{s3_bucket}/CEDAR") == page(in_bucket) == page("out")
