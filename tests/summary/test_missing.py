"""Days and reports that are missing between a member's first day and its last."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.contract.calendar import usual_sessions
from lto_reports.contract.manifest import Manifest
from lto_reports.member.extent import Extent, HeldDay
from tests.summary.deliveries import FOLDER, deliver
from tests.summary.rows import DAY, row, text_of

WEEK = usual_sessions(DAY, DAY + timedelta(4))
COMMANDS = {"verify": [], "export": ["--to", "month"], "summary": [], "diff": ["out/CEDAR"]}


def gaps(*days, withdrawn=()):
    """Each day is an exchange, a date and its reports."""
    held = [HeldDay(exchange, day, dict.fromkeys(reports, 1)) for exchange, day, *reports in days]
    return list(Extent("CEDAR", sorted(held, key=lambda day: day.trade_date), withdrawn).gaps())


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.output


def test_weekends_holidays_and_days_before_an_exchange_opened_are_not_missing():
    assert gaps(("emerald", date(2024, 8, 30), "simple"), ("emerald", date(2024, 9, 3), "simple")) == []
    friday = DAY - timedelta(3)
    assert (
        gaps(
            ("emerald", friday, "simple", "complex"),
            ("emerald", DAY, "simple", "complex"),
            ("sapphire", DAY, "simple"),
        )
        == []
    )


@pytest.mark.parametrize("exchange", ["pearl", "a_new_exchange"])
def test_an_exchange_is_held_to_the_range_of_them_all(exchange):
    emerald = [("emerald", day, "simple") for day in WEEK]
    assert gaps(*emerald, (exchange, WEEK[1], "simple"), (exchange, WEEK[3], "simple")) == [
        f"The deliveries of {exchange} are missing 3 trading days: 2024-08-12, 2024-08-14, 2024-08-16."
    ]


def test_a_long_gap_is_named_by_its_ends():
    assert gaps(("pearl", DAY, "simple"), ("pearl", date(2024, 9, 12), "simple")) == [
        "The deliveries of pearl are missing 21 trading days: all from 2024-08-13 to 2024-09-11."
    ]


def test_a_report_that_starts_late_pauses_or_ends_early_is_named():
    days = [("emerald", day, "simple", *["resting"] * (day in WEEK[1::2])) for day in WEEK]
    assert gaps(*days) == [
        "The resting report of emerald starts only on 2024-08-13, and is missing on 2024-08-14, and ends "
        "early, on "
        "2024-08-15."
    ]


def test_a_withdrawn_day_has_its_own_notice():
    gone = Manifest(
        member_id="CEDAR", exchange="pearl", trade_date=WEEK[1], revision=2, withdrawn=True, files=[]
    )
    assert gaps(("pearl", WEEK[0], "simple"), ("pearl", WEEK[2], "simple"), withdrawn=[gone]) == []


@pytest.fixture
def _a_week_with_gaps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day in WEEK[:3]:
        deliver(trade_date=day, simple=[row("a", 5)], **({"resting": []} if day > DAY else {}))
        if day != WEEK[1]:
            deliver(exchange="pearl", trade_date=day, simple=[])


@pytest.mark.usefixtures("_a_week_with_gaps")
@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_says_what_is_missing(command):
    said = run(command, "out/CEDAR", *COMMANDS[command])
    assert said.count("The deliveries of pearl are missing 1 trading day: 2024-08-13.") == 1
    assert said.count("The resting report of emerald starts only on 2024-08-13.") == 1


@pytest.mark.usefixtures("_a_week_with_gaps")
def test_so_does_the_page_at_its_top_and_in_its_trend():
    run("summary", "out")
    words = text_of(Path("summary.html").read_bytes())
    assert (
        "3 days Incomplete. The resting report of MIAX Emerald starts only on 2024-08-13. The deliveries "
        "of MIAX Pearl are missing 1 trading day: 2024-08-13. Had you been"
    ) in words
    assert "2024-08-12 lacks emerald resting 1 0 1" in words
    assert "2024-08-13 lacks pearl 1 0 1" in words


def test_loose_files_of_two_revisions_are_not_called_the_newer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for miss_ns in (1, 2):
        deliver(simple=[row("a", miss_ns)], resting=[row("b", miss_ns)])
    Path("loose").mkdir()
    for name in ("emerald_simple_20240812_r2.csv", "emerald_resting_20240812_r1.csv"):
        shutil.copy(FOLDER / name, "loose")
    notice = "2024-08-12 are of different revisions: simple is revision 2, resting is revision 1."
    assert notice in run("summary", "loose")
    words = text_of(Path("summary.html").read_bytes())
    assert (notice in words, "This is revision" in words) == (True, False)
    assert "from files of no known revision to revision 2" in run("diff", "loose", FOLDER)
