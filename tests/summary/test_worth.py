"""What is possible, what it is worth, and what being slower would lose: worked on paper, then at random."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from statistics import median

import pytest

from lto_reports.member.summary.figures import summarise
from lto_reports.member.summary.leads import Loss
from lto_reports.member.summary.reactions import Spread
from tests.summary.rows import DAYS, abbo, frames, hit, row

QQQ = "QQQ   240816C00440000"


def races(**reports):
    return summarise(frames(**reports), DAYS).races


def dollars(figure):
    return Fraction(figure.half_cents, 200)


def race(order, winner_ns, own_ns, **columns):
    """Both times are from the resting order."""
    won = {"won": True, "got": 10} if own_ns == winner_ns else {}
    return row(order, own_ns - winner_ns, at_ns=winner_ns - 50_000, **won | columns)


def test_no_response_is_moved_to_before_its_order():
    found = races(
        simple=[
            race("quick", 3_000, 4_000),  # it cannot gain more than 4 µs
            race("foreseen", -500, 100),  # the winner came before the order, so nothing beats it
            *(race(f"usual {n}", 35_000, 44_000) for n in range(3)),
            race("far", 10_000, 90_000),
        ]
    )
    curve = {gain.faster_ns: gain.races for gain in found.outlook.curve}
    assert [curve[ns] for ns in (1_000, 2_000, 4_000, 5_000, 10_000, 20_000)] == [0, 1, 1, 0, 3, 3]
    # Half of the median reaction is 22 µs, so 100 µs is not offered, although it would beat the last.
    assert (found.reactions.own.median_ns, max(curve), found.outlook.headline.faster_ns) == (
        44_000,
        20_000,
        10_000,
    )


def test_a_member_far_behind_is_not_told_to_become_the_winner():
    found = races(simple=[race("a", 10_000, 46_000), race("b", 12_000, 46_000), race("c", 42_000, 46_000)])
    assert (found.outlook.headline.faster_ns, found.outlook.headline.races) == (5_000, 1)
    assert races(simple=[race("a", 10_000, 46_000)]).outlook.headline is None


def test_the_resting_report_stays_out_of_the_headline_and_is_an_upper_bound():
    old = [row(name, ns, at_ns=10**9) for name, ns in (("near", 1_500), ("far", 60_000))]
    found = races(simple=[race("new", 40_000, 41_000)], resting=old)
    assert (found.outlook.headline.faster_ns, found.outlook.headline.races) == (2_000, 1)
    assert (found.outlook.headline.is_upper_bound, found.upper_bound.is_upper_bound) == (False, True)
    assert found.upper_bound.races == found.reports["resting"].outlook.curve[-1].races == 1
    alone = races(resting=old)
    assert (alone.reactions, alone.outlook.headline.is_upper_bound) == (None, True)


def test_reactions_and_what_being_slower_would_lose():
    # Of four races open at 20 µs a rival ends one, and of two open at 40 µs one more. So the win at 10 µs is
    # lost with a chance of 1/4 if it comes 10 µs later, and of 5/8 if 30 µs later. The win at 30 µs is lost
    # with a chance of 1/2 from 10 µs later. After the one at 50 µs, no rival was ever seen.
    times = [(10_000, 10_000), (20_000, 60_000), (30_000, 30_000), (40_000, 45_000), (50_000, 50_000)]
    rows = [race(str(n), *each, **abbo("1.10", "1.30")) for n, each in enumerate(times)]
    reactions = races(simple=rows).reactions
    assert (reactions.own, reactions.winners) == (
        Spread(5, 10_000, 45_000, 60_000),
        Spread(2, 20_000, 30_000, 40_000),
    )
    # Each win is of 10 contracts, at $20 of edge.
    assert reactions.leads.losses[-4:] == [
        Loss(5_000, 0, 0, 0, 0),
        Loss(10_000, 1, 8, 0, 150 * 200),
        Loss(20_000, 1, 8, 0, 150 * 200),
        Loss(50_000, 1, 11, 0, 225 * 200),
    ]
    assert (reactions.leads.wins, reactions.leads.median_ns) == (3, None)


def test_the_median_margin_is_where_half_of_the_wins_would_go():
    leads = races(simple=[race("won", 10_000, 10_000), race("lost", 17_000, 30_000)]).reactions.leads
    assert (leads.median_ns, leads.losses[-1]) == (8_000, Loss(10_000, 1, 10, 0, 0))


def test_a_small_days_worth():
    found = races(
        simple=[
            row("cheap offer", 100, **abbo("1.10", "1.21")),  # 10 × 100 × (1.155 - 1)
            row("dear bid", -5, size=3, side="buy", symbol=QQQ, **abbo("0.40", "0.40")),  # 3 × 100 × 0.60
            row("dear offer", 100, size=1, origin="market_maker", **abbo("0.90", "1.0001")),  # -4.995
            row("one side", 100, **abbo("1.10", None)),
            row("crossed", 100, **abbo("1.30", "1.20")),
            row("won", 0, won=True, got=10, **abbo("5", "6")),
        ],
        complex=[
            row(
                "credit", 100, size=2, symbol="QQQ-1", display_price=Decimal("-0.5"), **abbo("-0.45", "-0.35")
            )
        ],
    )
    total = found.total
    assert dollars(total) == Fraction("155") + 180 - Fraction("4.995") + 20
    assert (total.contracts, total.strategies, total.rows, total.unpriced_rows) == (34, 2, 6, 2)
    assert [(each.label, dollars(each), each.missed) for each in found.by_underlying] == [
        ("QQQ", 200, 2),
        ("SPY", Fraction("150.005"), 4),
    ]
    assert [(each.label, dollars(each)) for each in found.by_origin] == [
        ("firm", 355),
        ("market maker", Fraction("-4.995")),
    ]
    assert dollars(found.outlook.headline) == dollars(total) - 180  # speed does not mend the bid


def test_the_largest_prices_and_sizes_stay_exact():
    most = {"size": 10**9, "shown": 10**9, **abbo("10000000", "10000000")}
    assert dollars(races(simple=[row("a", 5, **most), row("b", 5, **most)]).total) == 2 * 10**11 * (10**7 - 1)


def test_a_small_day_of_hits():
    rows = [
        hit(1_000, **abbo("1.30", "1.40")),  # sold 10 at 1, so 10 × 100 × 0.35
        hit(-400, side="buy", execution_size=2, symbol=QQQ, withdrawal_type="purge", **abbo("0.80", "0.90")),
        hit(30_000, symbol="SPY-4", execution_size=3, **abbo("1", "1.02")),  # after the fill
        hit(5_000),
    ]
    figures = summarise(frames(cancels=rows), DAYS).hits["cancels"]
    total = figures.total
    assert (total.hits, total.network_first, total.median_late_ns) == (4, 1, 5_000)
    assert (total.contracts, total.strategies, dollars(total), total.unpriced_rows) == (22, 3, 383, 1)
    assert (total.after_the_fill, total.after_the_fill_half_cents) == (1, 3 * 200)
    assert [(each.label, dollars(each)) for each in figures.breakdowns["underlying"]] == [
        ("SPY", 353),
        ("QQQ", 30),
    ]
    assert [each["withdrawal_delta_ns"] for each in figures.closest] == [1_000, 5_000, 30_000]


def random_market(rng):
    prices = [rng.choice([None, *[Decimal(rng.randrange(30_000)) / 10_000] * 9]) for _ in range(2)]
    return abbo(*prices) | {
        "side": rng.choice(["buy", "sell"]),
        "symbol": f"U{rng.randrange(4)}240816C00001000",
    }


def edge(one, price):
    bid, ask = one["abbo_bid_price"], one["abbo_ask_price"]
    if bid is None or ask is None or bid > ask:
        return None
    return Fraction((bid + ask) / 2 - one[price]) * (100 if one["side"] == "sell" else -100)


@pytest.mark.parametrize("seed", range(5))
def test_races_agree_with_a_plain_calculation(seed):
    rng, rows, times = random.Random(seed), [], []
    for number in range(80):
        own_ns, rival_ns = (1_000 * rng.randrange(1, 60) for _ in range(2))
        times.append((min(own_ns, rival_ns), own_ns))
        origin = rng.choice(["firm", "priority_customer"])
        rows.append(
            race(str(number), *times[-1], shown=rng.randint(10, 20), origin=origin, **random_market(rng))
        )
    found = races(simple=rows)

    missed, worth = [one for one in rows if not one["response_executed_size"]], Counter()
    for one in missed:
        for group in (one["symbol"][:2], one["origin"].replace("_", " ")):
            worth[group] += 10 * (edge(one, "display_price") or 0)
    assert {each.label: dollars(each) for each in found.by_underlying + found.by_origin} == worth
    assert found.by_underlying == sorted(found.by_underlying, key=dollars, reverse=True)
    assert found.total.unpriced_rows == sum(edge(one, "display_price") is None for one in missed)

    rivals_ns = [winner_ns for winner_ns, own_ns in times if winner_ns < own_ns]
    assert found.reactions.own.median_ns == int(median(own_ns for _, own_ns in times))
    assert found.reactions.winners.median_ns == int(median(rivals_ns))

    def chance_of_losing(won_ns, slower_ns):
        survives = Fraction(1)
        for ns in range(won_ns + 1_000, won_ns + slower_ns + 1, 1_000):
            if ns in rivals_ns:
                survives *= 1 - Fraction(rivals_ns.count(ns), sum(winner_ns >= ns for winner_ns, _ in times))
        return 1 - survives

    wins = [
        (one, own_ns) for one, (winner_ns, own_ns) in zip(rows, times, strict=True) if winner_ns == own_ns
    ]
    assert found.reactions.leads.losses[-1].races >= len(wins) // 2
    for loss in found.reactions.leads.losses:
        chances = [(one, chance_of_losing(won_ns, loss.slower_ns)) for one, won_ns in wins]
        assert loss.races == pytest.approx(sum(chance for _, chance in chances), abs=0.51)
        assert loss.contracts == pytest.approx(sum(10 * chance for _, chance in chances), abs=0.53)
        expected = sum(10 * chance * (edge(one, "display_price") or 0) for one, chance in chances)
        assert dollars(loss) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_hits_agree_with_a_plain_calculation(seed):
    rng = random.Random(seed)
    rows = [
        hit(rng.randrange(-5_000, 50_000), execution_size=rng.randint(1, 50), **random_market(rng))
        for _ in range(60)
    ]
    figures = summarise(frames(cancels=rows), DAYS).hits["cancels"]
    assert len(figures.breakdowns["underlying"]) == 4
    for tally in (figures.total, *figures.breakdowns["underlying"]):
        own = [one for one in rows if tally is figures.total or one["symbol"][:2] == tally.label]
        late_ns = [one["withdrawal_delta_ns"] for one in own if one["withdrawal_delta_ns"] >= 0]
        assert (tally.hits, tally.late, tally.median_late_ns) == (
            len(own),
            len(late_ns),
            int(median(late_ns)),
        )
        assert dollars(tally) == sum(
            one["execution_size"] * (edge(one, "execution_price") or 0) for one in own
        )
        assert tally.after_the_fill == sum(one["withdrawal_time"] > one["execution_time"] for one in own)
    assert sum(each.count for each in figures.bins) == figures.total.late
