"""The page's figures, against cases worked out on paper."""

from datetime import date

import pytest

from lto_reports.member.summary.figures import summarise
from lto_reports.member.summary.races import find_races
from lto_reports.member.summary.speed import SpeedCurve
from lto_reports.member.summary.wording import duration, percent
from tests.summary.rows import DAY, DAYS, TEN_IN_NEW_YORK_NS, frames, row

MINUTE_NS = 60 * 10**9


def figures(days=DAYS, **reports):
    return summarise(frames(**reports), days).races


def outcomes(tally):
    return tally.won, tally.shared, tally.filled_elsewhere, tally.missed


def gain(faster_ns, **reports):
    found = SpeedCurve(find_races(frames(**reports))).gain(faster_ns)
    return found.races, found.contracts


def amounts(gain):
    return gain.faster_ns, gain.races, gain.contracts, gain.strategies


def races_by(grouping, report="simple", days=DAYS, *, rows):
    tallies = figures(days, **{report: rows}).reports[report].breakdowns[grouping]
    return [(tally.label, tally.races) for tally in tallies]


def test_a_small_day():
    day = figures(
        simple=[
            row("won", 0, got=10, won=True),
            row("shared", 900, got=4),
            row("elsewhere", 700, filled=10),
            row("ahead", -800),
            row("close", 300, size=5),  # 5 wanted of 10
            row("middling", 1_500, size=20, shown=8),  # 20 wanted of 8
            row("far", 40_000, filled=7),  # 3 still wanted
        ]
    )
    assert outcomes(day.total) == (1, 1, 1, 4)
    assert (day.total.races, day.total.network_first, day.total.median_miss_ns) == (7, 1, 1_500)
    assert amounts(day.outlook.headline) == (2_000, 2, 13, 0)
    assert [(rung.faster_ns, rung.races, rung.contracts) for rung in day.outlook.ladder] == [
        (100, 0, 0),
        (200, 0, 0),
        (500, 1, 5),
        (1_000, 1, 5),
        (2_000, 2, 13),
        (5_000, 2, 13),
        (25_000, 2, 13),
    ]
    assert [
        (miss.margin_ns, miss.response_ref, miss.unfilled_size) for miss in day.reports["simple"].closest
    ] == [
        (300, "for-close", 5),
        (1_500, "for-middling", 20),
        (40_000, "for-far", 3),
    ]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([row("a", -5, won=True), row("a", 0, got=3, won=True), row("a", 9, got=2, won=True)], (1, 0, 0, 0)),
        ([row("a", 5), row("a", 9, got=1)], (0, 1, 0, 0)),
        ([row("a", 0, got=1)], (0, 1, 0, 0)),
        ([row("a", 5, filled=10), row("a", 9, filled=10)], (0, 0, 1, 0)),
        ([row("a", 5, filled=10), row("a", 9, filled=9)], (0, 0, 0, 1)),
    ],
    ids=["won", "shared", "level with the winner and shared", "all filled elsewhere", "one left unfilled"],
)
def test_a_race_has_one_outcome_however_many_responses(rows, expected):
    assert outcomes(figures(simple=rows).total) == expected


@pytest.mark.parametrize(
    "difference",
    [
        {"symbol": "QQQ   240816C00440000"},
        {"resting_time": TEN_IN_NEW_YORK_NS - 50_001},
        {"exchange": "pearl"},
        {"trade_date": date(2024, 8, 13)},
    ],
    ids=lambda difference: next(iter(difference)),
)
def test_one_reference_can_name_two_orders(difference):
    assert gain(100, simple=[row("7", 5, response_ref="x"), row("7", 5, response_ref="y", **difference)]) == (
        2,
        20,
    )


def test_the_miss_is_that_of_the_earliest_unfilled_response():
    total = figures(simple=[row("a", -5, filled=10), row("a", 700), row("a", 900)]).total
    assert (total.network_first, total.median_miss_ns) == (0, 700)


def test_the_median_of_an_even_number_is_between_the_middle_two():
    assert figures(simple=[row(str(ns), ns) for ns in (1, 100, 205, 9_000)]).total.median_miss_ns == 152


def test_a_tie_is_not_first():
    rows = [row("level", 0), row("behind", 1_000)]
    assert [gain(faster_ns, simple=rows)[0] for faster_ns in (0, 1, 1_000, 1_001)] == [0, 1, 1, 2]
    assert figures(simple=rows).total.network_first == 0


def test_speed_buys_nothing_where_the_member_was_first_already():
    rows = [row("a", -1), row("a", 50)]
    assert gain(200_000, simple=rows) == (0, 0)
    assert figures(simple=rows).outlook.headline is None


def test_a_response_that_raced_for_two_orders_is_spent_once():
    # One response, 100 ns after the winner of one order and 400 ns after the other's.
    rows = [row("a", 400, shown=8, response_ref="x"), row("b", 100, shown=6, at_ns=300, response_ref="x")]
    assert [gain(faster_ns, simple=rows) for faster_ns in (100, 101, 401)] == [(0, 0), (1, 6), (2, 10)]


def test_a_response_in_two_reports_is_spent_once():
    day = figures(
        simple=[row("new", 100, shown=6, response_ref="x")], resting=[row("old", 100, response_ref="x")]
    )
    assert amounts(day.outlook.headline) == (200, 1, 6, 0)
    assert [report.outlook.headline.contracts for report in day.reports.values()] == [6, 4]


def test_an_order_is_taken_once():
    rows = [row("a", 100, size=7), row("a", 200, size=7)]
    assert [gain(faster_ns, simple=rows) for faster_ns in (101, 201)] == [(1, 7), (1, 10)]


def test_an_order_in_two_reports_is_two_races_and_is_taken_once():
    assert gain(101, simple=[row("a", 100)], resting=[row("a", 100, shown=6, at_ns=10**6)]) == (2, 10)


def test_two_responses_take_two_orders():
    rows = [row(order, 100, response_ref=ref) for order in "ab" for ref in "xy"]
    assert gain(101, simple=rows) == (2, 20)


@pytest.mark.parametrize(
    "difference",
    [{"at_ns": 10**9}, {"mpid": "CED2"}, {"symbol": "SPY   240816P00540000"}, {"side": "buy"}],
    ids=lambda difference: next(iter(difference)),
)
def test_one_reference_can_name_two_responses(difference):
    assert gain(6, simple=[row("a", 5, response_ref="x"), row("b", 5, response_ref="x", **difference)]) == (
        2,
        20,
    )


def test_identical_rows_of_one_race_are_two_responses():
    assert gain(6, simple=[row("a", 5, size=3), row("a", 5, size=3)]) == (1, 6)


def test_strategies_are_not_added_to_contracts():
    day = figures(simple=[row("a", 5, size=3)], complex=[row("b", 5, size=4, symbol="SPY-1")])
    assert amounts(day.outlook.headline) == (10, 2, 3, 4)


def test_a_complex_order_that_legged_in_is_judged_by_what_it_traded():
    # Five of a 1 by 2 spread: ten contracts from this leg, and sizes in strategies.
    assert outcomes(figures(simple=[row("leg", 40, size=8, got=10, filled=5)]).total) == (0, 1, 0, 0)


def test_the_underlying_of_a_series():
    symbols = ["SPY   240816C00540000", "SPY240816P00540000", "AAPL1 240816C00200000", "ESH4"]
    rows = [row("a", 5, symbol=symbol) for symbol in symbols]
    assert races_by("underlying", rows=rows) == [("SPY", 2), ("AAPL1", 1), ("ESH4", 1)]


def test_the_underlying_of_a_strategy():
    rows = [row("a", 5, symbol=symbol) for symbol in ("SPY-1", "SPY-S2", "40017")]
    assert races_by("underlying", "complex", rows=rows) == [("SPY", 2), ("40017", 1)]
    rows += [one | {"exchange": "miax"} for one in rows]
    assert races_by("underlying", "complex", [*DAYS, ("miax", DAY)], rows=rows) == [
        ("SPY", 4),
        ("40017, emerald 2024-08-12", 1),
        ("40017, miax 2024-08-12", 1),
    ]


def test_the_least_missed_underlyings_share_a_row():
    rows = [row(str(n), 100 * size, symbol=f"U{size}") for size in range(1, 14) for n in range(size)]
    tallies = figures(simple=rows).reports["simple"].breakdowns["underlying"]
    assert [tally.label for tally in tallies] == [*(f"U{size}" for size in range(13, 3, -1)), "3 others"]
    assert (tallies[-1].missed, tallies[-1].median_miss_ns) == (6, 250)


def test_a_race_goes_to_the_mpid_and_type_that_decided_it():
    rows = [
        row("won", -9, won=True, mpid="CED1"),
        row("won", 0, won=True, got=10, mpid="CED2", response_type="equote_ioc"),
        row("missed", 30, size=4, mpid="CED1"),
        row("missed", 40, size=4, mpid="CED2"),
    ]
    report = figures(simple=rows).reports["simple"]
    assert [
        (tally.label, outcomes(tally), amounts(tally.gains[-1])) for tally in report.breakdowns["MPID"]
    ] == [
        ("CED1", (0, 0, 0, 1), (50, 1, 8, 0)),
        ("CED2", (1, 0, 0, 0), (50, 0, 0, 0)),
    ]
    assert [tally.label for tally in report.breakdowns["response type"] if tally.won] == ["equote_ioc"]


def test_times_are_new_yorks_in_summer_and_in_winter():
    winter_ns = 150 * 24 * 60 * MINUTE_NS
    times_ns = (-1, 0, 30 * MINUTE_NS - 1, winter_ns + 60 * MINUTE_NS)
    rows = [row("a", 5, at_ns=at_ns) for at_ns in times_ns]
    assert races_by("time of day", rows=rows) == [("09:30", 1), ("10:00", 3)]
    miss = figures(simple=rows).reports["simple"].closest[0]
    assert (str(miss.second.time()), miss.nanosecond) == ("10:00:00", 4)


@pytest.mark.parametrize(
    ("days", "delta_ns", "end_ns"),
    [
        ([("emerald", date(2024, 4, 12))], 5, 200_000),
        ([("emerald", date(2024, 4, 15))], 5, 400_000),
        ([("emerald", date(2024, 4, 12))], 200_000, 500_000),
        ([("a_new_exchange", DAY)], 3_000_000, 5_000_000),
    ],
)
def test_the_scale_ends_with_the_window_or_after_the_latest_miss(days, delta_ns, end_ns):
    report = figures(days, complex=[row("a", delta_ns)]).reports["complex"]
    assert (report.bins[-1].high_ns, sum(each.count for each in report.bins)) == (end_ns, 1)


def test_the_headline_stays_on_the_curve():
    assert amounts(figures(simple=[row("a", 31_000)]).outlook.headline) == (40_000, 1, 10, 0)


def test_a_day_with_no_rows_is_in_the_trend():
    days = [("emerald", date(2024, 8, 9)), *DAYS, ("pearl", DAY)]
    found = figures(days, simple=[row("a", 5), row("a", 9, exchange="pearl"), row("b", 0, got=1, won=True)])
    assert [(day.label, day.races, day.median_miss_ns) for day in found.by_day] == [
        ("2024-08-09", 0, None),
        ("2024-08-12", 3, 7),
    ]
    assert [(exchange.label, exchange.races) for exchange in found.by_exchange] == [
        ("emerald", 2),
        ("pearl", 1),
    ]


def test_durations_and_shares_in_words():
    assert [duration(ns).split() for ns in (0, 999, 1_000, 1_234, 200_000, 999_999)] == [
        text.split() for text in ("0 ns", "999 ns", "1 µs", "1.23 µs", "200 µs", "1 ms")
    ]
    assert [percent(part, 1000) for part in (0, 1, 500, 999, 1000)] == ["0%", "<1%", "50%", ">99%", "100%"]
