"""Simulated days, as the pipeline sees them."""

from datetime import date, time

import polars as pl
import pytest

from lto_reports import pipeline
from lto_reports.contract.terms import load_exchanges
from lto_reports.errors import LtoError
from lto_reports.rule531.reports import RACE_REPORTS
from lto_reports.sample_data.simulator import demo_home, simulate, write_demo_home
from lto_reports.sample_data.simulator.firms import FIRMS
from tests.support.scenario import build_reports

DAY = date(2024, 8, 13)
EXCHANGES = load_exchanges()
DELTA_NS = pl.col("response_delta_ns")
WON = pl.col("first_response_by_recipient").is_not_null()
RACE = ("exchange", "trade_date", "report", "resting_order_ref", "resting_time")


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # With every member subscribed, the reports show each race whole.
        patch.setattr(demo_home, "SUBSCRIBERS", [firm.member_id for firm in FIRMS])
        return write_demo_home(tmp_path_factory.mktemp("home"), DAY, sessions=1)


@pytest.fixture(scope="module")
def reports_by_day(days):
    return [build_reports(day) for day in days]


@pytest.fixture(scope="module")
def rows(reports_by_day):
    reports = (day[name].with_columns(report=pl.lit(name)) for day in reports_by_day for name in RACE_REPORTS)
    return pl.concat(reports, how="diagonal")


@pytest.fixture(scope="module")
def contested(rows):
    """The responses within 200 µs of the first, in races between two or more firms."""
    return rows.filter(DELTA_NS <= 200_000).filter(pl.col("member_id").n_unique().over(RACE) > 1)


@pytest.fixture(scope="module")
def leads_ns(contested):
    return contested.filter(~WON).group_by(RACE).agg(DELTA_NS.min())["response_delta_ns"]


def test_the_logs_have_no_damage_and_raise_no_warning(days):
    for day in days:
        findings = pipeline.check_day(day)
        assert (findings.damage, findings.warnings()) == ({}, [])


def test_the_winner_leads_by_5_to_10_microseconds_most_often(leads_ns):
    assert (leads_ns // 5_000 * 5).mode().to_list() == [5]


def test_the_median_lead_is_about_46_microseconds(leads_ns):
    assert leads_ns.median() == pytest.approx(46_000, abs=5_000)


def test_a_loser_reaches_the_network_first_in_about_4_percent_of_races(leads_ns):
    assert (leads_ns < 0).mean() == pytest.approx(0.04, abs=0.012)


def test_a_race_has_2_to_3_takers(contested):
    assert 2.3 < contested.group_by(RACE).agg(pl.col("member_id").n_unique())["member_id"].mean() < 3


@pytest.mark.parametrize("outcome", [WON, ~WON], ids=["wins", "losses"])
def test_six_firms_have_over_80_percent(contested, outcome):
    counts = contested.filter(outcome).unique([*RACE, "member_id"])["member_id"].value_counts()["count"]
    assert 0.8 < counts.top_k(6).sum() / counts.sum() < 1


def test_every_report_that_an_exchange_offers_has_races_enough_for_a_summary(rows):
    counts = rows.filter(member_id="CEDAR").group_by("exchange", "report", "trade_date").len()
    offered = {(name, report) for name, exchange in EXCHANGES.items() for report in exchange.reports}
    assert set(counts.select("exchange", "report").rows()) == offered
    assert counts["len"].min() >= 50


def test_orders_and_quotes_are_hit_while_they_are_pulled(reports_by_day):
    hits = pl.concat(day["cancels"] for day in reports_by_day)
    assert set(hits["exchange"]) == {"emerald"}
    assert {"cancel", "purge", "quote"} <= set(hits["withdrawal_type"])
    assert "CEDAR" in hits["member_id"]


def test_the_markets_in_the_reports_are_never_crossed(rows):
    series = rows.filter(pl.col("report") != "complex")
    assert series["abbo_bid_price"].null_count() == 0
    for market in ("bbo", "abbo"):
        assert series.filter(pl.col(f"{market}_bid_price") >= pl.col(f"{market}_ask_price")).is_empty()


def test_a_day_has_every_kind_of_thing():
    session = simulate(EXCHANGES["emerald"], DAY)
    events = session.events
    assert set(events["event"]) == {"order", "trade", "cancel", "reprice", "reject", "purge"}
    assert set(events["type"]) == {"limit", "market", "quote", "equote", "auction", None}
    assert not events["displayed"].all()
    trades = events.filter(event="trade")
    assert trades["order_id"].has_nulls()  # a complex order legged in
    with_stock = session.strategies.filter(leg_type="stock")["strategy"]
    assert set(with_stock) & set(trades["symbol"])
    assert events.filter(event="order")["order_id"].is_duplicated().any()  # a cancel/replace


def test_a_seed_decides_the_day():
    first, again, other = (simulate(EXCHANGES["pearl"], DAY, seed) for seed in (1, 1, 2))
    assert first.events.equals(again.events)
    assert first.away_quotes.equals(again.away_quotes)
    assert not first.events.equals(other.events)
    assert first.strategies.is_empty()  # Pearl trades no complex orders


def test_a_built_in_exchange_can_be_given_by_its_id():
    assert simulate("pearl", DAY).events.equals(simulate(EXCHANGES["pearl"], DAY).events)
    with pytest.raises(LtoError, match="'ruby' is not an exchange; choose from miax"):
        simulate("ruby", DAY)


def test_trading_stops_at_an_early_close():
    times = simulate(EXCHANGES["miax"], date(2024, 11, 29)).events["system_ts"].cast(pl.Datetime("ns", "UTC"))
    assert time(12, 30) < times.dt.convert_time_zone("America/New_York").max().time() < time(13)
