"""The table of races, against cases worked out on paper."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from lto_reports.contract.races import RACE_TABLE_COLUMNS
from lto_reports.member.races import race_table
from tests.summary.rows import DAY, SERIES, TEN_IN_NEW_YORK_NS, abbo, frames, hit, race, row

MINUTE_NS = 60 * 10**9
QQQ = "QQQ   240816C00440000"


def table(**reports):
    return race_table(frames(**reports))


def sizes(**reports):
    return table(**reports)["missed_contracts"].to_list()


def test_a_row_has_all_that_is_known_of_its_race():
    rows = [
        row("7", 900, size=3, response_ref="second", mpid="CED2", **abbo("1.10", "1.21")),
        row("7", 321, size=4, response_ref="first", response_session="port 1", **abbo("1.10", "1.21")),
    ]
    assert table(simple=rows).with_columns(pl.col(pl.Datetime).dt.epoch("ns")).to_dicts() == [
        {
            "trade_date": DAY,
            "exchange": "emerald",
            "report": "simple",
            "symbol": SERIES,
            "resting_order_ref": "7",
            "resting_time": TEN_IN_NEW_YORK_NS - 50_000,
            "outcome": "missed",
            "miss_ns": 321,
            "reaction_ns": 50_321,
            "winner_reaction_ns": 50_000,
            "max_gain_ns": 50_321,
            "missed_contracts": 7,
            "missed_strategy_units": 0,
            "missed_dollars": Decimal("108.5"),  # 7 × 100 × (1.155 − 1)
            "member_id": "CEDAR",
            "mpid": "CED1",
            "response_session": "port 1",
            "response_ref": "first",
            "response_refs": ["first", "second"],
            "response_type": "limit_ioc",
            "response_time": TEN_IN_NEW_YORK_NS + 321,
            "half_hour": "10:00",
            "underlying": "SPY",
            "origin": "firm",
            "side": "sell",
            "display_price": 1,
            "display_size": 10,
        }
    ]


@pytest.mark.parametrize("reports", [{}, {"cancels": [hit(5)]}, {"simple": [], "resting": []}])
def test_no_race_still_has_every_column(reports):
    assert (table(**reports).height, table(**reports).schema) == (0, table(simple=[row("a", 5)]).schema)


def test_only_the_columns_that_may_be_empty_are():
    found = table(resting=[row("a", 0, got=10, won=True)], complex=[row("b", 5, filled=10, symbol="17")])
    empty = [column.name for column in found if column.has_nulls()]
    assert empty == [column.name for column in RACE_TABLE_COLUMNS if column.nullable]


@pytest.mark.parametrize(
    ("rows", "outcome", "miss_ns"),
    [
        ([row("a", -5, won=True), row("a", 0, got=3, won=True), row("a", 9, got=2, won=True)], "won", None),
        ([row("a", 5), row("a", 9, got=1)], "shared", None),
        ([row("a", 0, got=1)], "shared", None),
        ([row("a", 5, filled=10), row("a", 9, filled=10)], "filled_elsewhere", None),
        ([row("a", 5, filled=10), row("a", 9, filled=9)], "missed", 9),
        ([row("a", -5, filled=10), row("a", 900), row("a", 700)], "missed", 700),
        ([row("a", -1), row("a", 50)], "missed", -1),
        # Five of a 1 by 2 spread that legged in: ten contracts from this leg, and sizes in strategies.
        ([row("leg", 40, size=8, got=10, filled=5)], "shared", None),
    ],
)
def test_a_race_has_one_outcome_however_many_responses(rows, outcome, miss_ns):
    assert table(simple=rows)["outcome", "miss_ns"].rows() == [(outcome, miss_ns)]


def test_a_race_goes_to_the_response_that_decided_it():
    rows = [
        row("won", -9, won=True, mpid="CED1"),
        row("won", 0, won=True, got=10, mpid="CED2", response_type="equote_ioc"),
    ]
    assert table(simple=rows)["mpid", "response_type"].rows() == [("CED2", "equote_ioc")]


def test_only_a_race_that_speed_could_win_has_a_gain():
    rows = [
        race("late", 3_000, 4_000),
        race("ahead", 3_000, 2_000),
        race("foreseen", 0, 9),
        race("won", 5, 5),
    ]
    assert table(simple=rows)["max_gain_ns"].to_list() == [4_000, None, None, None]
    assert table(resting=rows[:1])["reaction_ns", "winner_reaction_ns", "max_gain_ns"].row(0) == (
        None,
        None,
        4_000,
    )


@pytest.mark.parametrize(
    "difference",
    [
        {"symbol": QQQ},
        {"resting_time": TEN_IN_NEW_YORK_NS - 50_001},
        {"exchange": "pearl"},
        {"trade_date": date(2024, 8, 13)},
    ],
    ids=lambda difference: next(iter(difference)),
)
def test_one_reference_can_name_two_orders(difference):
    assert sizes(simple=[row("7", 5, response_ref="x"), row("7", 5, response_ref="y", **difference)]) == [
        10,
        10,
    ]


@pytest.mark.parametrize(
    "difference",
    [{"at_ns": 10**9}, {"mpid": "CED2"}, {"symbol": QQQ}, {"side": "buy"}],
    ids=lambda difference: next(iter(difference)),
)
def test_one_reference_can_name_two_responses(difference):
    assert sizes(simple=[row("a", 5, response_ref="x"), row("b", 5, response_ref="x", **difference)]) == [
        10,
        10,
    ]


def test_a_response_that_raced_for_two_orders_is_spent_once_and_on_the_closer_first():
    rows = [row("a", 400, shown=8, response_ref="x"), row("b", 100, shown=6, at_ns=300, response_ref="x")]
    assert sizes(simple=rows) == [4, 6]


def test_a_response_in_two_reports_is_spent_once():
    new, old = row("new", 100, shown=6, response_ref="x"), row("old", 100, response_ref="x")
    assert sizes(simple=[new], resting=[old]) == [6, 4]


def test_an_order_is_taken_once():
    assert sizes(simple=[row("a", 100, size=7), row("a", 200, size=7)]) == [10]


def test_an_order_in_two_reports_is_two_races_and_is_taken_once():
    assert sizes(simple=[row("a", 100)], resting=[row("a", 100, shown=6, at_ns=10**6)]) == [10, 0]


def test_two_responses_take_two_orders():
    assert sizes(simple=[row(order, 100, response_ref=ref) for order in "ab" for ref in "xy"]) == [10, 10]


def test_identical_rows_of_one_race_are_two_responses():
    assert sizes(simple=[row("a", 5, size=3), row("a", 5, size=3)]) == [6]


def test_what_each_miss_was_worth():
    found = table(
        simple=[
            row("cheap offer", 100, **abbo("1.10", "1.21")),  # 10 × 100 × (1.155 − 1)
            row("dear bid", -5, size=3, side="buy", **abbo("0.40", "0.40")),  # 3 × 100 × 0.60
            row("dear offer", 100, size=1, **abbo("0.90", "1.0001")),
            row("one side", 100, **abbo("1.10", None)),
            row("crossed", 100, **abbo("1.30", "1.20")),
            row("won", 0, won=True, got=10, **abbo("5", "6")),
        ],
        complex=[row("credit", 100, size=2, display_price=Decimal("-0.5"), **abbo("-0.45", "-0.35"))],
    )
    assert found["missed_dollars"].to_list() == [155, 180, Decimal("-4.995"), None, None, None, 20]
    assert found["missed_contracts", "missed_strategy_units"].sum().row(0) == (34, 2)


def test_the_largest_prices_and_sizes_stay_exact():
    most = {"size": 10**9, "shown": 10**9, **abbo("10000000", "10000000")}
    assert table(simple=[row("a", 5, **most)])["missed_dollars"].item() == 10**11 * (10**7 - 1)


def test_the_underlying_is_read_from_the_symbol():
    series = ["SPY   240816C00540000", "SPY240816P00540000", "AAPL1 240816C00200000", "ESH4"]
    simple, complex_ = (
        [row("a", 5, symbol=each) for each in symbols] for symbols in (series, ["SPY-S2", "40017"])
    )
    found = table(simple=simple, complex=complex_)
    assert found["underlying"].to_list() == ["SPY", "SPY", "AAPL1", "ESH4", "SPY", None]


def test_half_hours_are_new_yorks_in_summer_and_in_winter():
    winter_ns = 150 * 24 * 60 * MINUTE_NS
    rows = [row("a", 5, at_ns=ns) for ns in (-1, 0, 30 * MINUTE_NS - 1, winter_ns + 60 * MINUTE_NS)]
    assert table(simple=rows)["half_hour"].to_list() == ["09:30", "10:00", "10:00", "10:00"]
