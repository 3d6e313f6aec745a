"""Days against the three before them, on an exchange of 120 classes and 24 engines."""

import shutil
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl
import pytest

from benchmarks.days.realistic import RealisticDay
from benchmarks.days.varied import few_classes, many_classes, new_home
from benchmarks.holds import MISHAPS, deliver, play
from lto_reports import pipeline
from lto_reports.holds import Hold
from lto_reports.inputs.warning_kinds import WarningKind

session_on = partial(many_classes, RealisticDay(150_000, classes=120, trade_share=0.02))
BEFORE = [date(2024, 11, day) for day in (21, 22, 25)]
TUESDAY, WEDNESDAY, HALF_DAY = (date(2024, 11, day) for day in (26, 27, 29))
QUARTER_NS = 15 * 60 * 10**9
ENGINE, EVENT = pl.col("engine"), pl.col("event")


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    home = new_home(tmp_path_factory.mktemp("home"))
    for number, trade_date in enumerate(BEFORE):
        deliver(session_on(trade_date, number, volume=1).land(home))
    return home


@pytest.fixture
def home(delivered, tmp_path):
    shutil.copytree(delivered.root / "audit", tmp_path / "audit")
    return new_home(tmp_path)


@pytest.fixture(scope="module")
def tuesday():
    return session_on(TUESDAY, 3, volume=1)


def holds(home, session):
    findings = pipeline.check_day(session.land(home))
    findings.raise_if_damaged()
    return {kind: suspicions[0].evidence for kind, suspicions in findings.holds.items()}


def without(session, unwanted):
    return replace(session, events=session.events.filter(~unwanted.fill_null(False)))


def in_one_file(session):
    return replace(session, events=session.events.with_columns(engine=0))


def with_new_mpids(session):
    return replace(session, events=session.events.with_columns(pl.col("mpid").str.to_lowercase()))


FAULTS = {
    "ends at noon": (MISHAPS["The export ends at noon"], "hours_missing", "no events from 12:00 to 16:00"),
    "ends a little early": (
        lambda day: day.where(lambda time: time < 25 * QUARTER_NS),
        "hours_missing",
        "15:45 to 16:00",
    ),
    "an engine is missing": (
        MISHAPS["An engine is missing"],
        "classes_missing",
        "classes that were on recent days",
    ),
    "an engine ends at noon": (
        MISHAPS["An engine ends at noon"],
        "hours_missing",
        "classes have no events from 12:00",
    ),
    "no trades": (MISHAPS["There are no trades"], "rows_missing", "no trades, where"),
    "no trades in a few engines": (
        lambda day: without(day, (ENGINE < 4) & (EVENT == "trade")),
        "rows_missing",
        "no trades in",
    ),
    "no cancels": (lambda day: without(day, EVENT == "cancel"), "rows_missing", "no cancels"),
    "no displayed column": (
        lambda day: replace(day, events=day.events.drop("displayed")),
        "rows_missing",
        "no hidden orders",
    ),
    "MPIDs in another spelling": (with_new_mpids, "members_missing", "usual members sent nothing"),
}


@pytest.mark.parametrize("layout", [lambda session: session, in_one_file], ids=["engines", "one file"])
@pytest.mark.parametrize("name", FAULTS)
def test_what_is_missing_stands_out(home, tuesday, name, layout):
    damage, kind, evidence = FAULTS[name]
    assert evidence in holds(home, layout(damage(tuesday)))[kind]


def test_one_engine_with_no_trades_stands_out_if_it_has_a_file_of_its_own(home, tuesday):
    assert "no trades in" in holds(home, without(tuesday, (ENGINE == 3) & (EVENT == "trade")))["rows_missing"]


@pytest.mark.parametrize(
    ("trade_date", "volume"), [(TUESDAY, 1), (TUESDAY, 1 / 3), (TUESDAY, 3), (HALF_DAY, 1), (HALF_DAY, 1 / 3)]
)
def test_volume_and_an_early_close_do_not(home, trade_date, volume):
    assert holds(home, session_on(trade_date, 3, volume)) == {}


def test_new_classes_go_through_and_a_halted_one_is_a_warning(home):
    listed_since = session_on(TUESDAY, 2, volume=1)  # no other class is halted or delisted
    busiest = listed_since.events["class"].mode()[0]
    renamed = pl.col("underlying", "symbol").str.replace(f"^{busiest}", "NEW1")
    session = replace(
        listed_since,
        events=listed_since.events.with_columns(renamed),
        away_quotes=listed_since.away_quotes.with_columns(
            pl.col("symbol").str.replace(f"^{busiest}", "NEW1")
        ),
        strategies=listed_since.strategies.with_columns(
            pl.col("strategy", "leg_symbol").str.replace(f"^{busiest}", "NEW1")
        ),
    )
    findings = pipeline.check_day(session.land(home))
    assert (findings.damage, findings.holds) == ({}, {})
    assert busiest in findings.warned_of[WarningKind.CLASSES_ABSENT]


def test_a_handful_of_rows_is_not_held_for_being_small(home, tuesday):
    assert (
        holds(home, replace(tuesday, events=tuesday.events.head(20), away_quotes=tuesday.away_quotes.clear()))
        == {}
    )


def test_two_days_are_too_few_to_go_by(home, tuesday):
    (home.audit / "emerald" / str(BEFORE[0])).clear()
    assert holds(home, MISHAPS["The export ends at noon"](tuesday)) == {}


def test_an_accepted_day_does_not_become_the_norm(home, tuesday):
    cut = MISHAPS["An engine is missing"]
    deliver(cut(tuesday).land(home), [Hold.CLASSES_MISSING])
    assert list(holds(home, cut(session_on(WEDNESDAY, 4, volume=1)))) == ["classes_missing"]


def test_a_week_of_the_demos_classes():
    year = play([*BEFORE, TUESDAY, WEDNESDAY, HALF_DAY], few_classes, damage_every=4)
    assert (year.false_alarms, year.held) == ({}, dict.fromkeys(MISHAPS, 1))
