"""The page in real browsers: its layout, its lists of races, and users' text."""

import csv
import io
import json
from contextlib import contextmanager
from datetime import UTC, datetime

import polars as pl
import pypdf
import pytest

from lto_reports.contract.manifest import Restatement
from lto_reports.contract.report_file import formula_rows, to_csv
from lto_reports.member.races import race_table
from tests.summary.pages import BUSY_DAYS, busy_page, busy_rows, many_races
from tests.summary.rows import DAY, DAYS, extent_of, frames, hit, page_of, row

pytestmark = pytest.mark.slow

MARKUP = "\"></td></script><!--<img src=//127.0.0.1:9/x><script>alert(1)</script>{{ 7*7 }}&amp;'"
LONG_REF = "a-very-long-reference-of-the-members-own-0123456789-0123456789-{}"
# Whatever reaches past the box that holds it. Only the tables of single rows may scroll sideways.
OVERFLOWING = """(mayScroll) => [...document.querySelectorAll("main table, main svg, main .tiles > *")]
    .filter((each) => !(mayScroll && each.matches(".rows, .changes")))
    .filter((each) => each.getBoundingClientRect().right >
        each.parentElement.getBoundingClientRect().right + 1)
    .map((each) => each.textContent.trim().slice(0, 60))"""
# Playwright is not told of Firefox's downloads, so there the file is read as the page hands it over.
KEEP_THE_FILE = """() => {
    URL.createObjectURL = (file) => { window.kept = file; };
    HTMLAnchorElement.prototype.click = () => {};
}"""


@contextmanager
def opened(browser, folder, content, width=1280, **settings):
    """Opens a page from a file, and fails the test on any console message, dialog or other request."""
    tab, path, seen = (
        browser.new_page(viewport={"width": width, "height": 800}, **settings),
        folder / "page.html",
        [],
    )
    for event in ("console", "pageerror", "dialog", "request"):
        tab.on(event, lambda what: seen.append(getattr(what, "url", what)))
    path.write_bytes(content)
    try:
        tab.goto(path.as_uri(), wait_until="load")
        yield tab
    finally:
        tab.close()
    assert [each for each in seen if not str(each).startswith((path.as_uri(), "blob:", "data:"))] == []


@pytest.fixture(params=["browser", "firefox"], ids=["chromium", "firefox"])
def open_page(request, tmp_path):
    return lambda *arguments: opened(request.getfixturevalue(request.param), tmp_path, *arguments)


def overflowing(tab, may_scroll):
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return tab.evaluate(OVERFLOWING, may_scroll)


def listed(tab, column):
    number = tab.locator(f"#list th[data-column={column}]").evaluate("(cell) => cell.cellIndex + 1")
    return tab.locator(f"#list td:nth-child({number})").all_text_contents()


def saved(tab):
    if "Firefox" in tab.evaluate("navigator.userAgent"):
        tab.evaluate(KEEP_THE_FILE)
        tab.locator("#list-save").click()
        return tab.evaluate("window.kept.text()").encode()
    with tab.expect_download() as download:
        tab.locator("#list-save").click()
    return download.value.path().read_bytes()


@pytest.mark.parametrize("width", [1280, 820, 360])
def test_the_answer_and_the_days_misses_are_on_the_first_screen(open_page, width):
    reports = frames(**busy_rows())
    with open_page(page_of(reports, extent_of(reports, BUSY_DAYS)), width) as tab:
        for words in ("Had you been", "Races missed", "behind the winner"):
            box = tab.get_by_text(words).first.bounding_box()
            assert 0 < box["y"] < box["y"] + box["height"] < 800
        charts = [chart.bounding_box() for chart in tab.locator("svg").all()]
        assert [box["width"] > 200 for box in charts] == [True] * 5
        assert tab.locator(".breakdown th", has_text="Median miss").first.is_visible()


@pytest.mark.parametrize("options", [{}, {"ref": LONG_REF, "most_size": 5_000}], ids=["usual", "long"])
def test_nothing_overflows_at_any_width(open_page, options):
    with open_page(busy_page(**options)) as tab:
        for width in (1280, 1101, 1100, 881, 820, 761, 760, 500, 360):
            tab.set_viewport_size({"width": width, "height": 800})
            tab.evaluate("document.querySelectorAll('details').forEach((each) => { each.open = true; })")
            assert overflowing(tab, may_scroll=width < 761) == [], width
            mpid = tab.locator("#misses td", has_text="CED").first
            assert mpid.evaluate("(cell) => getComputedStyle(cell).whiteSpace") == "nowrap"


def test_every_link_lists_as_many_races_as_its_figure_counts(open_page):
    with open_page(busy_page()) as tab:
        counts = tab.evaluate("""[...document.querySelectorAll("a[data-races]")].map((link) => {
            link.click();
            const said = document.getElementById("list-count").textContent;
            document.getElementById("list").close();
            return [link.dataset.races, said.replace(/ races?$/, "")];
        })""")
    assert len(counts) > 150
    assert [each for each in counts if each[0] != each[1]] == []


def test_a_list_is_sorted_searched_and_saved(open_page):
    races = race_table(frames(**busy_rows())).filter(outcome="missed")
    with open_page(busy_page()) as tab:
        tab.locator(".tiles a").first.click()
        assert tab.locator("#list-title").text_content() == "Races: missed"
        assert (
            tab.locator("#list-sql").text_content()
            == "SELECT * FROM 'races.parquet' WHERE outcome = 'missed'"
        )
        assert len(listed(tab, "miss_ns")) == 200
        for descending in (False, True):
            tab.get_by_role("button", name="Miss, ns").click()
            tab.locator("#list-more").click()
            assert listed(tab, "miss_ns") == [
                f"{ns:,}" for ns in races["miss_ns"].sort(descending=descending)
            ]

        # The file has every column, exactly and in the form of a delivered one.
        as_text = races.with_columns(
            pl.col("response_refs").map_elements(
                lambda refs: json.dumps(list(refs), separators=(",", ":")), pl.String
            )
        )
        assert sorted(saved(tab).splitlines()) == sorted(
            to_csv(as_text, list(formula_rows(as_text))).splitlines()
        )

        [second_ref] = (
            races.filter(pl.col("response_refs").list.len() > 1)["response_refs"].list.last().tail(1)
        )
        tab.locator("#list-search").fill(second_ref)
        assert all(second_ref in refs for refs in listed(tab, "response_refs"))
        assert tab.locator("#list-count").text_content().endswith(f" of {races.height} races")
        assert second_ref.encode() in saved(tab)
        tab.get_by_role("button", name="Close").click()
        assert not tab.locator("#list").is_visible()


def test_a_list_of_too_many_races_has_the_dearest_and_names_the_file_and_the_filter(open_page):
    with open_page(page_of(many_races(100_000))) as tab:
        tab.locator(".tiles a").first.click()
        assert tab.locator("#list-count").text_content() == "1,000 of 100,000 races"
        assert listed(tab, "response_refs")[0] == "ref-99999"
        assert "races.parquet" in tab.locator("#list-partial").inner_text()
        assert tab.locator("#list-partial").is_visible()


@pytest.mark.parametrize("width", [1280, 360])
def test_users_text_stays_text(open_page, width):
    texts = dict.fromkeys(["symbol", "mpid", "response_type", "exchange", "response_session"], MARKUP)
    reports = frames(
        simple=[row(MARKUP, 5, response_ref=MARKUP, **texts), row("b", 6, response_ref='=1+1,"\n')],
        cancels=[hit(5, withdrawal_ref=MARKUP, resting_client_ref=MARKUP, **texts)],
    )
    restatement = Restatement(MARKUP, DAY, 2, datetime(2024, 8, 14, tzinfo=UTC), MARKUP)
    extent = extent_of(
        reports, [(MARKUP, DAY), *DAYS], MARKUP, missing_underlyings=[MARKUP], restatement=restatement
    )
    with open_page(page_of(reports, extent), width) as tab:
        assert tab.locator("#misses td.id").all_text_contents()[:3] == [MARKUP] * 3
        assert tab.locator(".revision q").first.text_content() == MARKUP
        assert tab.title().startswith(MARKUP)
        tab.locator(".breakdown", has_text="By MPID").locator("tbody a", has_text="alert").click()
        assert tab.locator("#list-title").text_content() == f"Races: MPID {MARKUP}"
        assert listed(tab, "response_refs") == [MARKUP]
        assert (tab.locator("img").count(), tab.locator("script").count()) == (0, 2)
        tab.get_by_role("button", name="Close").click()
        tab.locator(".tiles a").first.click()
        rows = csv.DictReader(io.StringIO(saved(tab).decode()))
        assert [each["response_ref"] for each in rows] == [MARKUP, "'=1+1,\"\n"]


def test_with_scripts_off_every_figure_is_there_and_nothing_looks_like_a_link(browser, tmp_path):
    with opened(browser, tmp_path, busy_page()) as tab:
        with_scripts = tab.locator("main").inner_text()
    with opened(browser, tmp_path, busy_page(), java_script_enabled=False) as tab:
        hint = "Click an underlined figure to list its races."
        assert tab.locator("main").inner_text().split() == with_scripts.replace(hint, "").split()
        assert (tab.locator("a[data-races][href]").count(), tab.locator("#list").is_visible()) == (0, False)


def test_a_dark_theme_is_followed(browser, firefox, tmp_path):
    def colours(tab):
        return tab.evaluate(
            "['backgroundColor', 'color'].map((name) => getComputedStyle(document.body)[name])"
        )

    for each, settings in ((browser, {"color_scheme": "dark"}), (firefox, {})):
        with opened(each, tmp_path, busy_page(), **settings) as tab:
            assert colours(tab) == ["rgb(18, 23, 30)", "rgb(230, 234, 240)"]


@pytest.mark.parametrize("ref", ["{}", LONG_REF])
def test_on_paper_it_is_whole_and_legible_and_each_sheet_has_the_member_and_the_dates(browser, tmp_path, ref):
    with opened(
        browser, tmp_path, busy_page(ref=ref), 700, color_scheme="dark"
    ) as tab:  # A4 inside the margins
        tab.emulate_media(media="print")
        assert overflowing(tab, may_scroll=False) == []
        smallest_px = tab.evaluate("""Math.min(...[...document.querySelectorAll("main *:not(svg *)")].map(
            (each) => parseFloat(getComputedStyle(each).fontSize)))""")
        assert smallest_px * 72 / 96 >= 7.5
        assert tab.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
        sheets = [
            " ".join(page.extract_text().split())
            for page in pypdf.PdfReader(io.BytesIO(tab.pdf(format="A4"))).pages
        ]
    assert len(sheets) > 2
    assert all(
        "CEDAR Liquidity taker summary" in text and "August 12 to August 21, 2024" in text for text in sheets
    )
