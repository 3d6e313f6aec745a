"""Where an import goes: on which day, and into which home."""

import shlex
from datetime import date, datetime

import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.contract import calendar
from lto_reports.contract.terms import load_exchanges
from lto_reports.errors import InputError, LtoError
from lto_reports.inputs.reference import read_reference
from lto_reports.sample_data.importers.placement import place
from tests.support.foreign_files import START_NS, dbn_file, imported, story
from tests.support.inputs import read_csv

EMERALD = load_exchanges()["emerald"]
HOUR_NS = 3_600 * 10**9
TRADE = "0 A A 1 10 5\n7 T B 2 10 5\n7 F A 1 10 5\n7 C A 1 10 5"


def ns(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=calendar.NEW_YORK).timestamp()) * 10**9


@pytest.mark.parametrize(
    ("first", "last", "trade_date", "said"),
    [
        ("2024-08-13 09:30", "2024-08-13 16:00", "2024-08-13", "The times are unchanged."),
        ("2023-12-25 18:00", "2023-12-25 19:00", "2023-12-26", "later by exactly 1 day."),
        ("2000-01-01 03:00", "2000-01-01 11:30", "2023-02-17", "later by exactly 8,448 days."),
        ("2024-08-12 18:00", "2024-08-13 17:00", "2024-08-13", "later by exactly 6 hours."),
        ("2024-08-12 20:00", "2024-08-13 19:59", "2024-08-13", "later by exactly 4 hours."),
        ("2024-08-12 18:30", "2024-08-13 18:20", "2024-08-13", "later by exactly 5 hours 30 minutes."),
    ],
)
def test_data_is_moved_onto_a_session(first, last, trade_date, said):
    placement = place(EMERALD, ns(first), ns(last), None)
    assert str(placement.trade_date) == trade_date
    assert placement.describe().endswith(said)


def test_data_from_a_day_that_has_not_ended_goes_to_the_last_session(monkeypatch):
    monkeypatch.setattr(calendar, "today", lambda: date(2024, 8, 12))
    assert place(EMERALD, ns("2024-08-12 10:00"), ns("2024-08-12 11:00"), None).trade_date == date(2024, 8, 9)


def test_more_than_a_day_is_refused():
    with pytest.raises(InputError, match="spans over 25 hours"):
        place(EMERALD, START_NS, START_NS + 25 * HOUR_NS, None)


def test_the_printed_command_makes_the_reports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "christmas.dbn").write_bytes(dbn_file(TRADE, start_ns=ns("2023-12-25 18:00")))
    result = CliRunner().invoke(main, ["import", "christmas.dbn"], catch_exceptions=False)
    assert "later by exactly 1 day" in result.stdout
    assert CliRunner().invoke(main, shlex.split(result.stdout.splitlines()[-1])[1:]).exit_code == 0
    rows = read_csv(tmp_path / "lto-imported/outbox/ANON/emerald/2023-12-26/emerald_simple_20231226_r1.csv")
    assert [row["first_response_time"] for row in rows] == ["2023-12-26T23:00:00.000000007Z"]


def test_a_landed_day_is_overwritten_only_when_asked(tmp_path):
    day = imported(tmp_path, dbn_file(TRADE)).day
    with pytest.raises(LtoError, match=r"already holds a day.*--replace"):
        imported(tmp_path, dbn_file("0 A A 9 10 5"))
    assert len(story(day)) == 3
    imported(tmp_path, dbn_file("0 A A 9 10 5"), replace=True)
    assert story(day) == ["order 9 sell 5 @10"]


def test_each_import_subscribes_for_its_own_day(tmp_path):
    imported(tmp_path, dbn_file(TRADE))
    home = imported(tmp_path, dbn_file(TRADE), trade_date=date(2024, 8, 15)).day.home
    owed = [day for day in range(12, 20) if read_reference(home).subscribers("emerald", date(2024, 8, day))]
    assert owed == [13, 15]
    with pytest.raises(LtoError, match="not a trading day"):
        imported(tmp_path, dbn_file(TRADE), trade_date=date(2024, 8, 17))


def test_a_homes_own_reference_is_used_if_it_knows_the_firms_and_is_never_changed(tmp_path):
    reference = tmp_path / "home" / "reference"
    reference.mkdir(parents=True)
    (reference / "members.csv").write_text("member_id,mpid,affiliate_group\nOAK,OAK1,\n")
    (reference / "subscriptions.csv").write_text(
        "member_id,exchange,report,start_date\nOAK,emerald,simple,2024-01-02\n"
    )
    with pytest.raises(LtoError, match=r"none of the data's MPIDs \(ANON\) belongs to a subscriber"):
        imported(tmp_path, dbn_file(TRADE))
    assert not (tmp_path / "home" / "landing").exists()

    (reference / "members.csv").write_text("member_id,mpid,affiliate_group\nOAK,ANON,\n")
    assert imported(tmp_path, dbn_file(TRADE)).subscribers == ["OAK"]
    assert sorted(path.name for path in reference.iterdir()) == ["members.csv", "subscriptions.csv"]

    (reference / "mapping.toml").write_text("[events]\nprice_decimals = 2\n")
    with pytest.raises(LtoError, match="has a mapping for another layout"):
        imported(tmp_path, dbn_file(TRADE), replace=True)
