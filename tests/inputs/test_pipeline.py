"""Forms and damage that only the whole pipeline shows, and `lto-reports check`."""

import polars as pl
import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.errors import InputError
from lto_reports.pipeline import check_day
from lto_reports.warehouse import Warehouse
from tests.inputs.days import TABLES, WorkedDay, as_csv
from tests.support.scenario import as_text, build_reports


def reports(worked, **options):
    return {name: as_text(rows) for name, rows in build_reports(worked.day, **options).items()}


@pytest.fixture(scope="module")
def clean_reports(tmp_path_factory):
    built = reports(WorkedDay(tmp_path_factory.mktemp("reports")))
    assert all(built[name] for name in ("simple", "complex", "resting"))
    return built


def check(worked, *options):
    return CliRunner().invoke(main, ["check", "--home", str(worked.root), "--date", "2024-08-12", *options])


def test_a_day_in_every_odd_form_at_once_gives_the_same_reports(worked, clean_reports):
    eastern = pl.col("^(.*_)?ts$").cast(pl.Int64).cast(pl.Datetime("ns", "America/New_York"))
    for table in TABLES:
        frame = worked.frame(table).with_columns(
            eastern.dt.to_string("%Y-%m-%d %H:%M:%S%.9f%:z"),
            pl.col("^.*price$").str.replace(".", ",", literal=True),
            pl.col("^(qty|order_id|ratio)$") + ".0",
            pl.col("^(event|origin|tif|report)$").str.replace_all("_", " ").str.to_titlecase(),
            pl.col("^.*side$").str.head(1).str.to_uppercase(),
        )
        frame = frame.with_columns(pl.all().fill_null("NULL")).rename(str.upper)
        worked.put(table, as_csv([["Export"], frame.columns, *frame.rows()], delimiter=";").encode("utf-16"))
    assert reports(worked) == clean_reports


def test_symbols_padded_in_the_log_alone(worked, clean_reports):
    for table in ("away_quotes", "strategies"):
        worked.put(table, worked.path(table).read_text().replace("  ", ""))
    assert reports(worked) == clean_reports


def test_an_export_replayed_in_another_format_is_dropped_with_a_count(worked, clean_reports):
    text, typed = worked.frame("events"), worked.typed("events")
    worked.put("events", text[:60], "/first.csv")
    worked.put("events", typed[20:], "/replay.parquet")
    worked.put("away_quotes", pl.concat([worked.frame("away_quotes")] * 2))
    assert reports(worked) == clean_reports
    assert "repeated rows dropped: 40 of events" in Warehouse(worked.day).current("raw_events").warnings


@pytest.mark.parametrize(
    ("row", "values", "place", "cause"),
    [
        (7, {"seq": "5"}, "row 6, column seq, value '5'", "different rows of one underlying have this seq"),
        (5, {"order_id": "999"}, "row 5, column order_id, value '999'", "a trade names an unknown order"),
        (5, {"taker_id": "999"}, "row 5, column taker_id, value '999'", "a trade names an unknown order"),
        (3, {"qty": "9"}, "row 5, column qty, value '10'", "beyond the size left of its resting order"),
        (4, {"qty": "9"}, "row 5, column qty, value '10'", "beyond the size of its taker"),
        (3, {"tif": "ioc"}, "row 5, column order_id, value '2'", "not on the book"),
        (3, {"side": "short"}, "row 3, column side, value 'short'", "unknown code"),
    ],
)
def test_damage_in_one_class_is_refused_or_quarantined(worked, clean_reports, row, values, place, cause):
    worked.set("events", row, **values)
    with pytest.raises(InputError) as refusal:
        reports(worked)
    first, *others = str(refusal.value).splitlines()
    assert first.startswith(f"{worked.path('events')}, {place}")
    assert cause in first
    assert sum("×" in line for line in others) <= 1
    assert reports(worked, quarantine=True) == {
        name: [row for row in rows if not row["symbol"].startswith("SIMP")]
        for name, rows in clean_reports.items()
    }
    assert Warehouse(worked.day).current("raw_events").quarantined == ["SIMP"]


@pytest.mark.parametrize(
    ("table", "row", "values", "underlying"),
    [
        ("away_quotes", 10, {"bid_price": "x"}, "STCK"),
        ("away_quotes", 6, {"symbol": "CPLX271217C00050000", "ts": "1"}, "CPLX"),
        ("strategies", 2, {"ratio": "0"}, "CPLX"),
    ],
)
def test_damage_in_another_table_takes_out_the_class_that_needs_it(
    worked, clean_reports, table, row, values, underlying
):
    worked.set(table, row, **values)
    with pytest.raises(InputError, match=f"{table}.csv, row {row}"):
        reports(worked)
    assert reports(worked, quarantine=True) == {
        name: [row for row in rows if not row["symbol"].startswith(underlying)]
        for name, rows in clean_reports.items()
    }


def test_a_file_cut_short_is_refused_even_with_quarantine(worked):
    worked.put("events", worked.path("events").read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        reports(worked, quarantine=True)


def test_the_markers_count_notices_a_file_cut_at_the_end_of_a_row(worked):
    (worked.landing / "_SUCCESS").write_text("events.csv 84\naway_quotes.csv 11\n")
    assert not check_day(worked.day).damage
    for table in ("events", "away_quotes"):
        worked.put(table, worked.cells(table)[:-1])
    message = check_day(worked.day).describe_damage()
    assert "has 83 rows, but _SUCCESS says 84" in message
    assert "has 10 rows, but _SUCCESS says 11" in message


def test_check_names_the_subjects_of_warnings_and_leaves_nothing_behind(worked):
    worked.path("classes").unlink()
    worked.set("events", 2, mpid="[red]", network_ts="1723471199999010001")
    worked.set("events", 32, network_ts="2024-08-09T14:00:00Z", system_ts="2024-08-09T14:00:01Z")
    result = check(worked, "--exchange", "emerald")
    assert (result.exit_code, result.stdout) == (0, "emerald 2024-08-12: sound, with warnings\n")
    for cause, subject in [
        ("not in members", "[red]"),
        ("no away quotes", "REST  271217C00050000"),
        ("network time later", "SIMP"),
        ("missing from the classes table", "RJCT"),
        ("from an earlier day", "LINE"),
    ]:
        assert any(cause in line and subject in line for line in result.stderr.splitlines())
    assert worked.day.home.outbox.files() == worked.day.home.warehouse.files() == []


def test_check_tells_all_damage_and_goes_on_to_the_other_exchanges(worked):
    worked.set("events", 3, side="short")
    worked.set("away_quotes", 2, ts="soon")
    result = check(worked)
    assert (result.exit_code, result.stdout) == (1, "")
    for expected in (
        "emerald 2024-08-12: refused: ",
        "row 3, column side, value 'short'",
        "row 2, column ts, value 'soon'",
        "`run --quarantine` delivers the rest",
        "sapphire 2024-08-12: refused: ",
        "nothing has landed",
    ):
        assert expected in result.stderr


def test_check_explains_why_there_is_nothing_to_check(worked):
    assert check(worked, "--exchange", "cboe").exit_code == 2
    for options, expected in [
        (["--date", "2024-08-11"], "not a trading day"),
        (["--date", "2020-08-12"], "no exchange has subscribers on 2020-08-12"),
        (["--home", str(worked.root / "elsewhere")], "elsewhere: no such folder"),
    ]:
        result = check(worked, *options)
        assert result.exit_code == 1
        assert expected in result.stderr
