"""A simulated member that gets faster, and one that does not, from the log to `summary --split`."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.contract.calendar import usual_sessions
from lto_reports.delivery import deliver_day
from lto_reports.home import Day, Home
from lto_reports.inputs.catalog import SUBSCRIPTIONS
from lto_reports.member.gather import Delivered
from lto_reports.member.summary import summarise
from lto_reports.member.summary.split import FASTEST_TENTH, MEDIAN_REACTION
from lto_reports.sample_data.input_files import csv_file, parquet_file
from lto_reports.sample_data.simulator import simulate, traders
from lto_reports.sample_data.simulator.demo_home import class_rows, member_rows
from lto_reports.tables.inputs import AWAY_QUOTES, EVENTS, STRATEGIES
from lto_reports.tables.reference import CLASSES, MEMBERS
from tests.support.scenario import build_reports

DATES = usual_sessions(date(2024, 8, 12), date(2024, 8, 23))
SPLIT_AT = DATES[5]
GAIN_NS = 5_000


@pytest.fixture(scope="module")
def outbox(tmp_path_factory):
    home = Home.open(tmp_path_factory.mktemp("home"))
    subscriptions = [
        (member_id, "emerald", report, DATES[0], None)
        for member_id in ("ASPEN", "BEECH", "CEDAR", "LARCH")
        for report in ("simple", "complex", "resting")
    ]
    for table, rows in ((MEMBERS, member_rows()), (CLASSES, class_rows()), (SUBSCRIPTIONS, subscriptions)):
        home.reference.write(f"{table.name}.csv", csv_file(table, rows))
    upgraded = [
        replace(firm, best_reaction_ns=firm.best_reaction_ns - GAIN_NS) if firm.member_id == "CEDAR" else firm
        for firm in traders.TAKERS
    ]
    with pytest.MonkeyPatch.context() as patch:
        for trade_date in DATES:
            if trade_date == SPLIT_AT:
                patch.setattr(traders, "TAKERS", upgraded)
            day, session = Day(home, "emerald", trade_date), simulate("emerald", trade_date)
            tables = {
                EVENTS: session.events,
                AWAY_QUOTES: session.away_quotes,
                STRATEGIES: session.strategies,
            }
            for table, rows in tables.items():
                day.landing.write(f"{table.name}.parquet", parquet_file(table, rows))
            build_reports(day)
            deliver_day(day)
    return Path(home.outbox.locate())


def verdict(outbox, member_id):
    arguments = [
        str(outbox / member_id),
        "--split",
        str(SPLIT_AT),
        "-o",
        str(outbox.parent / f"{member_id}.html"),
    ]
    return CliRunner().invoke(main, ["summary", *arguments], catch_exceptions=False).stdout


def test_the_member_that_got_faster_is_told_by_how_much(outbox):
    delivered = Delivered([str(outbox / "CEDAR")])
    total = summarise(delivered.read_all(), delivered.extent, split_at=SPLIT_AT).split.total
    assert total[FASTEST_TENTH].is_beyond_noise
    for measure in (FASTEST_TENTH, MEDIAN_REACTION):
        assert abs(total[measure].by + GAIN_NS) < total[measure].noise
    assert "faster, which is more than day-to-day noise." in verdict(outbox, "CEDAR")


@pytest.mark.parametrize("member_id", ["ASPEN", "BEECH", "LARCH"])
def test_the_others_are_told_that_their_speed_has_not_changed(outbox, member_id):
    assert "your reaction time has changed by no more than day-to-day noise." in verdict(outbox, member_id)
