"""The page itself: its words, its size, and how a real browser takes it."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from lto_reports.contract.manifest import Restatement
from lto_reports.member.summary import render_page
from tests.summary.rows import DAY, DAYS, TEN_IN_NEW_YORK_NS, abbo, frames, hit, row, text_of

MARKUP = '"></td><img src=//127.0.0.1:9/x><script>alert(1)</script>{{ 7*7 }}&amp;'


def draw(days=DAYS, missing=(), **reports):
    return render_page(frames(**reports), member_id="CEDAR", days=days, missing_underlyings=missing)


def busy_page():
    days = [("emerald", DAY + timedelta(offset)) for offset in range(3)]
    rows = [
        row(
            f"{7_000_000 + n}",
            37 * n * n - 400,
            got=n % 4 == 0 and 3,
            at_ns=n * 10**11,
            resting_time=TEN_IN_NEW_YORK_NS + n * 10**11 - 50_000,
            trade_date=days[n % 3][1],
            **abbo("1.01", "1.08"),
        )
        for n in range(60)
    ]
    return draw(
        days,
        simple=rows,
        complex=rows,
        resting=rows,
        cancels=[hit(n * 999, **abbo("1.1", "1.2")) for n in range(40)],
    )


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
        ({"simple": [row("a", 7, **abbo("1.1", "1.2")), row("b", 7)]}, "$150 50% of rows had no usable ABBO"),
        ({"simple": [row("a", 7)]}, "All edge missed, estimated – 100% of rows had no usable ABBO"),
        ({"simple": [row("a", 4_000)]}, "Your median reaction 54 µs those who beat you: 50 µs"),
        ({"simple": [row("a", 90_000)]}, "no gain within reach, up to 63 µs, would have put you first."),
        ({"simple": [row("a", 9, at_ns=-50_100)]}, "no gain within reach would have put you first."),
        ({"resting": [row("a", 7, at_ns=10**6)]}, "first in at most the one race that you missed"),
        ({"resting": [row("a", 7, at_ns=10**6)]}, "its gains are an upper bound."),
        ({"simple": [row("a", 0, got=1, won=True)]}, "so your margin cannot be estimated."),
        (
            {"simple": [row("a", 0, got=1, won=True), row("b", 9, at_ns=900)]},
            "Of your 1 win, whose median margin was about 1 µs",
        ),
        (
            {"cancels": [hit(1_234, **abbo("1.3", "1.4"))], "simple": []},
            "You were hit 1 time while pulling away, a median of 1.23 µs behind the taker, at an estimated "
            "cost of $350.",
        ),
        ({"cancels": [hit(-5)]}, "You were hit 1 time while pulling away. "),
        ({"cancels": []}, "There are no rows in your cancels report"),
        ({"simple": [row("a", -3)]}, "You missed 1 race, but none by being late"),
        ({"simple": [row("a", 0, got=1, won=True)], "resting": []}, "You entered 1 race and missed none."),
        ({"simple": [row("a", 5)], "resting": []}, "This report has no rows."),
        (
            {"simple": [], "resting": []},
            "You were in no races. There are no rows in your simple or resting report",
        ),
    ],
)
def test_the_page_says_what_happened(reports, sentence):
    assert sentence in text_of(draw(**reports))


@pytest.mark.parametrize("rows", [[], [row("a", 5)]])
def test_a_partial_day_says_so(rows):
    assert "Partial data. The figures leave out QQQ, SPY." in text_of(
        draw(missing=["QQQ", "SPY"], simple=rows)
    )
    assert "Partial" not in text_of(draw(simple=rows))


def test_the_page_does_not_grow_with_the_rows():
    number = pl.int_range(pl.len())
    rows = (
        frames(simple=[row("a", 5, at_ns=50_000)])["simple"]
        .sample(100_000, with_replacement=True)
        .with_columns(
            symbol=pl.format("U{}", number), mpid=pl.format("M{}", number % 999), response_delta_ns=number
        )
    )
    missing = [f"U{n}" for n in range(4_000)]
    page = render_page({"simple": rows}, member_id="CEDAR", days=DAYS, missing_underlyings=missing)
    assert "50 µs faster, you would have reached the network first in 50,000 of the 100,000 races" in text_of(
        page
    )
    assert "U19 and 3,980 more" in text_of(page)
    assert len(page) < 60_000


def test_the_same_rows_give_the_same_bytes_in_any_thread():
    with ThreadPoolExecutor(4) as pool:
        assert len({*pool.map(lambda _: busy_page(), range(8))}) == 1


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a page from a file, and fails the test on any console message, dialog or other request."""
    tab, path, seen = browser.new_page(), tmp_path / "page.html", []
    for event in ("console", "pageerror", "dialog", "request"):
        tab.on(event, lambda what: seen.append(getattr(what, "url", what)))

    def open_(content, width):
        path.write_bytes(content)
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(path.as_uri(), wait_until="load")
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        return tab

    yield open_
    tab.close()
    assert seen == [path.as_uri()]


@pytest.mark.parametrize("width", [1280, 820, 360])
def test_the_answer_is_on_the_first_screen_and_the_charts_are_drawn(open_page, width):
    tab = open_page(busy_page(), width)
    for selector in ("h1", "#overview .lead", "#overview .tiles", "#overview svg .callout"):
        box = tab.locator(selector).bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] < 800
    charts = [chart.bounding_box() for chart in tab.get_by_role("img").all()]
    assert len(charts) == 1 + 2 + 3 * 3 + 1
    assert all(box["width"] > 200 and box["x"] + box["width"] <= width for box in charts)
    # Three responses that got nothing were 363, 252 and 67 ns ahead of the winner.
    assert tab.locator("#simple rect.first title").text_content() == "Reached the network first: 3 races"


@pytest.mark.parametrize("width", [1280, 360])
def test_markup_stays_text(open_page, width):
    texts = dict.fromkeys(["symbol", "response_ref", "mpid", "response_type", "exchange"], MARKUP)
    content = render_page(
        frames(
            simple=[row(MARKUP, 5, **texts)],
            complex=[row(MARKUP, 5, **texts)],
            cancels=[hit(5, withdrawal_ref=MARKUP, resting_client_ref=MARKUP, **texts)],
        ),
        member_id=MARKUP,
        days=[(MARKUP, DAY), *DAYS],
        missing_underlyings=[MARKUP],
        restatements=[Restatement(MARKUP, DAY, 2, datetime(2024, 8, 14, tzinfo=UTC), MARKUP)],
    )
    tab = open_page(content, width)
    assert tab.locator("img, script").count() == 0
    assert tab.locator("#simple .closest td.id").all_text_contents() == [MARKUP] * 3
    assert tab.locator("#simple .breakdown tbody th").all_text_contents().count(MARKUP) == 3
    assert tab.locator("#cancels .closest td.id").all_text_contents() == [MARKUP] * 3
    assert tab.locator(".revision q").text_content() == MARKUP
    assert tab.title().startswith(MARKUP)


def test_on_paper_nothing_is_cut_off(open_page):
    tab = open_page(busy_page(), 700)  # the width of A4 inside the margins
    tab.emulate_media(media="print")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 700
    assert tab.locator("#simple th.wide").first.is_visible()
