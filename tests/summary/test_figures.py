"""The page's figures, against cases worked out on paper."""

from datetime import date
from decimal import Decimal

import pytest

from lto_reports.member.summary.speed import Gain
from lto_reports.member.summary.wording import dollars, duration, percent
from tests.summary.rows import DAY, DAYS, abbo, figures_of, hit, race, row

QQQ = "QQQ   240816C00440000"


def races(*days, **reports):
    return figures_of(*days, **reports).races


def test_a_small_day():
    day = races(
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
    total = day.total
    assert (total.races, total.won, total.shared, total.filled_elsewhere, total.missed) == (7, 1, 1, 1, 4)
    assert (total.network_first, total.median_miss_ns) == (1, 1_500)
    assert (day.outlook.headline.faster_ns, day.outlook.gain) == (2_000, Gain(2, 13, 0, 0))
    assert [(rung.faster_ns, rung.new.races, rung.new.contracts) for rung in day.outlook.ladder] == [
        (100, 0, 0),
        (200, 0, 0),
        (500, 1, 5),
        (1_000, 1, 5),
        (2_000, 2, 13),
        (5_000, 2, 13),
        (25_000, 2, 13),
    ]
    assert [miss["resting_order_ref"] for miss in day.closest] == ["close", "middling", "far"]
    assert day.closest[0]["new_york_time"] == "10:00:00.000000300"


def test_the_median_of_an_even_number_is_between_the_middle_two():
    assert races(simple=[row(str(ns), ns) for ns in (1, 100, 205, 9_000)]).total.median_miss_ns == 152


def test_a_tie_is_not_first():
    rows = [row("level", 0), row("behind", 1_000)]
    assert [races(faster_ns=ns, simple=rows).outlook.gain.races for ns in (1, 1_000, 1_001)] == [1, 1, 2]
    assert races(simple=rows).total.network_first == 0


def test_no_response_is_moved_to_before_its_order():
    found = races(
        simple=[
            race("quick", 3_000, 4_000),  # it cannot gain more than 4 µs
            race("foreseen", -500, 100),  # the winner came before the order, so nothing beats it
            *(race(f"usual {n}", 35_000, 44_000) for n in range(3)),
            race("far", 10_000, 90_000),
        ]
    )
    curve = found.outlook.curve
    assert [curve[ns] for ns in (1_000, 2_000, 4_000, 5_000, 10_000, 20_000)] == [0, 1, 1, 0, 3, 3]
    # Half of the median reaction is 22 µs, so 100 µs is not offered, although it would beat the last.
    assert (found.total.median_reaction_ns, max(curve), found.outlook.headline.faster_ns) == (
        44_000,
        20_000,
        10_000,
    )


def test_a_member_far_behind_is_not_told_to_become_the_winner():
    found = races(simple=[race("a", 10_000, 46_000), race("b", 12_000, 46_000), race("c", 42_000, 46_000)])
    assert (found.outlook.headline.faster_ns, found.outlook.gain.races) == (5_000, 1)
    assert races(simple=[race("a", 10_000, 46_000)]).outlook is None


def test_the_headline_stays_on_the_curve():
    assert races(simple=[row("a", 31_000)]).outlook.headline.faster_ns == 40_000


def test_a_chosen_speed_leads_even_beyond_reach():
    outlook = races(faster_ns=37_500, simple=[race("a", 10_000, 46_000)]).outlook
    assert (outlook.headline.faster_ns, outlook.gain.races, outlook.ladder[-1]) == (
        37_500,
        1,
        outlook.headline,
    )


def test_orders_long_at_rest_are_an_upper_bound_beside_the_headline():
    old = [row(name, ns, at_ns=10**9, **abbo("2", "2")) for name, ns in (("near", 1_500), ("far", 60_000))]
    outlook = races(simple=[race("new", 40_000, 41_000)], resting=old).outlook
    assert (outlook.is_upper_bound, outlook.headline.faster_ns) == (False, 2_000)
    assert (outlook.headline.new, outlook.headline.old) == (Gain(1, 10, 0, 0), Gain(1, 10, 0, 1_000))


def test_with_no_reaction_known_the_gain_is_at_most_half_of_the_median_miss():
    old = [row(str(ns), ns, at_ns=10**9) for ns in (4_000, 15_000, 50_000, 120_000, 190_000)]
    found = races(resting=old)
    assert (found.reach_ns, found.outlook.headline.faster_ns, found.outlook.is_upper_bound) == (
        25_000,
        20_000,
        True,
    )


def test_the_member_and_the_winners_are_timed_in_the_same_races():
    wins = [race(f"won {n}", 5_000, 5_000) for n in range(5)]
    total = races(
        simple=[*wins, race("a", 20_000, 60_000), race("b", 40_000, 45_000), race("c", 90, 9)]
    ).total
    assert (total.median_reaction_ns, total.timed) == (5_000, 8)
    assert (total.late_reaction_ns, total.winners_reaction_ns, total.timed_late) == (52_500, 30_000, 2)


def test_the_dearest_misses_go_by_edge_and_then_by_size():
    priced = [
        row(str(cents), 100_000 - cents, **abbo(*[1 + Decimal(cents) / 100] * 2)) for cents in range(-1, 8)
    ]
    unpriced = [row(f"size {size}", 5, size=size) for size in (1, 9, 3)]
    found = races(simple=[row("won", 0, got=10, won=True), *unpriced, *priced])
    assert [miss["resting_order_ref"] for miss in found.dearest] == [*map(str, range(7, -2, -1)), "size 9"]


def test_the_least_missed_groups_share_a_row_and_the_unknown_have_their_own():
    rows = [row(str(n), 100 * size, symbol=f"U{size}") for size in range(1, 14) for n in range(size)]
    groups = races(simple=rows, complex=[row("a", 5, symbol="40017")]).breakdowns["underlying"]
    assert [each.label for each in groups] == [
        *(f"U{size}" for size in range(13, 3, -1)),
        "3 others",
        "Not known",
    ]
    assert [(each.tally.missed, each.tally.median_miss_ns) for each in groups[-2:]] == [(6, 250), (1, 5)]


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
    bins = races(days, complex=[row("a", delta_ns)]).bins
    assert (bins[-1].high_ns, sum(each.count for each in bins)) == (end_ns, 1)


def test_the_trend_has_every_trading_day_and_says_what_each_lacks():
    days = [("emerald", date(2024, 8, 8)), *DAYS, ("pearl", DAY)]
    found = races(days, simple=[row("a", 5), row("a", 9, exchange="pearl"), row("b", 0, got=1, won=True)])
    assert [(day.trade_date.day, day.is_held, day.lacks, day.tally.races) for day in found.trend] == [
        (8, True, "pearl", 0),
        (9, False, "emerald, pearl", 0),
        (12, True, "", 3),
    ]


def test_a_small_day_of_hits():
    rows = [
        hit(1_000, **abbo("1.30", "1.40")),  # sold 10 at 1, so 10 × 100 × 0.35
        hit(-400, side="buy", execution_size=2, symbol=QQQ, withdrawal_type="purge", **abbo("0.80", "0.90")),
        hit(30_000, symbol="SPY-4", execution_size=3, **abbo("1", "1.02")),  # after the fill
        hit(5_000),
    ]
    figures = figures_of(cancels=rows).hits["cancels"]
    total = figures.total
    assert (total.hits, total.network_first, total.median_late_ns) == (4, 1, 5_000)
    assert (total.contracts, total.strategy_units, total.dollars, total.unpriced) == (22, 3, 383, 1)
    assert (total.after_the_fill, total.after_the_fill_dollars) == (1, 3)
    assert [(label, each.dollars) for label, each in figures.breakdowns["underlying"]] == [
        ("SPY", 353),
        ("QQQ", 30),
    ]
    assert [each["withdrawal_delta_ns"] for each in figures.dearest] == [1_000, -400, 30_000, 5_000]


def test_durations_and_shares_in_words():
    assert [duration(ns).split() for ns in (0, 999, 1_000, 1_234, 200_000, 999_999)] == [
        text.split() for text in ("0 ns", "999 ns", "1 µs", "1.23 µs", "200 µs", "1 ms")
    ]
    assert [percent(part, 1000) for part in (0, 1, 500, 999, 1000)] == ["0%", "<1%", "50%", ">99%", "100%"]
    assert [dollars(Decimal(text)) for text in ("0.4999", "0.5", "-0.4", "-1234.5")] == [
        "$0",
        "$1",
        "$0",
        "−$1,235",
    ]
