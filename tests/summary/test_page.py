"""The page's words and its size."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from tests.summary.pages import busy_page, many_races
from tests.summary.rows import abbo, extent_of, frames, hit, page_of, row, text_of

OLD = [row(str(ns), ns, at_ns=10**9, **abbo("1.1", "1.2")) for ns in (700, 9_000, 60_000)]


@pytest.mark.parametrize(
    ("reports", "sentence"),
    [
        (
            {"simple": [row("a", 1_500, size=1), row("b", -3)]},
            "Had you been 2 µs faster, you would have reached the network first in 1 of the 2 races that you "
            "missed, for 1 contract. This assumes that everyone else stays as fast as they were.",
        ),
        ({"complex": [row("a", 0)]}, "in the one race that you missed, for 10 strategy units."),
        (
            {"complex": [row("a", 0)], "simple": [row("b", 0, side="buy")]},
            "10 contracts and 10 strategy units.",
        ),
        ({"simple": [row("a", 7), row("b", 8)]}, "in all of the 2 races that you missed"),
        ({"simple": [row("a", 7, **abbo("1.1", "1.2"))]}, "that you missed, worth an estimated $150."),
        (
            {"simple": [row("a", 7, **abbo("1.1", "1.2")), row("b", 7)]},
            "50% of them had no usable away quote",
        ),
        ({"simple": [row("a", 7)]}, "Edge missed, estimated – 10 contracts 100% of them had no usable"),
        (
            {"simple": [row("a", 4_000), row("b", 0, got=1, won=True)]},
            "Races missed 1 of 2; you won 50% Median miss 4 µs behind the winner Your reaction when late "
            "54 µs "
            "same races’ winners: 50 µs",
        ),
        (
            {"simple": [row("a", 90_000)]},
            "You missed 1 race, and were late by a median of 90 µs. No gain of up to half of your median "
            "reaction",
        ),
        (
            {"simple": [row("a", 1_500)], "resting": OLD},
            "in the one race that you missed for new orders, for 10 contracts. Orders long at rest would "
            "add at "
            "most 1 race and $150.",
        ),
        (
            {"simple": [row("a", 1_500)], "resting": OLD},
            "New orders Long at rest, at most Faster by Races Contracts Races Contracts Edge",
        ),
        (
            {"resting": OLD},
            "Had you been 1 µs faster, you might have reached the network first in up to 1 of the 3 races "
            "that you "
            "missed, worth at most $150.",
        ),
        (
            {"resting": OLD[:1]},
            "You missed 1 race, and were late by a median of 700 ns. No gain of up to half of your median "
            "miss",
        ),
        (
            {"cancels": [hit(1_234, **abbo("1.3", "1.4"))], "simple": []},
            "You were hit 1 time while pulling away, a median of 1.23 µs behind the taker, at an estimated "
            "cost of $350.",
        ),
        ({"cancels": [hit(-5)]}, "You were hit 1 time while pulling away. "),
        (
            {"cancels": []},
            "2024 You were never hit while pulling away. There are no rows in your cancels report",
        ),
        ({"cancels": [], "simple": []}, "You were in no races, and were never hit while pulling away."),
        ({"simple": [row("a", -3)]}, "You missed 1 race, but none by being late"),
        ({"simple": [row("a", 0, got=1, won=True)], "resting": []}, "You entered 1 race and missed none."),
        (
            {"simple": [], "resting": []},
            "You were in no races. There are no rows in your simple or resting report",
        ),
        ({"simple": [row("a", 5)]}, "the away best bid and offer (ABBO)"),
    ],
)
def test_the_page_says_what_happened(reports, sentence):
    assert sentence in text_of(page_of(frames(**reports)))


@pytest.mark.parametrize(
    ("faster_ns", "sentence"),
    [
        (
            5_000,
            "Had you been 5 µs faster, you would have reached the network first in none of the races that "
            "you missed.",
        ),
        (40_000, "That is a large gain: about half of your median reaction, or more."),
    ],
)
def test_the_page_leads_with_a_chosen_speed(faster_ns, sentence):
    assert sentence in text_of(page_of(frames(simple=[row("a", 9_000)]), faster_ns=faster_ns))


@pytest.mark.parametrize("rows", [[], [row("a", 5)]])
def test_a_partial_day_says_so(rows):
    reports = frames(simple=rows)
    partial = extent_of(reports, missing_underlyings=["QQQ", "SPY"])
    assert "Partial data. The figures leave out QQQ, SPY." in text_of(page_of(reports, partial))
    assert "Partial" not in text_of(page_of(reports))


def test_a_trend_names_each_year():
    days = [("emerald", date(2024, 11, 1)), ("emerald", date(2025, 3, 3))]
    words = text_of(page_of(frames(simple=[row("a", 5, trade_date=days[0][1])]), extent_of(["simple"], days)))
    assert "Nov 1, 2024" in words
    assert re.search(r"Jan \d+, 2025", words)


def test_a_page_of_too_many_races_stays_small_and_names_the_file_and_the_filter():
    reports = many_races(100_000)
    page = page_of(reports, extent_of(reports, missing_underlyings=[f"U{n}" for n in range(4_000)]))
    words = text_of(page)
    assert "50 µs faster, you would have reached the network first in 50,000 of the 100,000 races" in words
    assert "With more than 5,000 races, this page can list only the 1,000 dearest." in words
    assert "races.parquet" in words
    assert "WHERE miss_ns < 50000 AND max_gain_ns >= 50000 AND report IN ('simple', 'complex')" in words
    assert "U19 and 3,980 more" in words
    assert len(page) < 400_000


def test_the_same_rows_give_the_same_bytes_in_any_thread():
    with ThreadPoolExecutor(4) as pool:
        assert len({*pool.map(lambda _: busy_page(), range(8))}) == 1
