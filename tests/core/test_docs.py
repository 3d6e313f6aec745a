"""The manual: its links lead somewhere, and its Python runs."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from lto_reports.delivery import deliver_day
from lto_reports.home import Day
from tests.ops.homes import edit
from tests.summary.rows import text_of
from tests.support.inputs import read_csv
from tests.support.scenario import TRADE_DATE, WORKED, as_text, build_reports, worked_home

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    ROOT / "tests/README.md",
    ROOT / "benchmarks/README.md",
]
CEDARS_DAY = Path("lto-data/outbox/CEDAR/emerald/2024-08-12")


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def examples(page):
    """A block that is only an excerpt is marked `py`, and is not run."""
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run_examples(name):
    """Run a page's examples in order. Returns the names that they define."""
    page, names = ROOT / "docs" / name, {}
    for example in examples(page):
        exec(compile(example, page, "exec"), names)
    return names


def with_our_command():
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def run_commands(name, folder):
    """Run a page's `sh` blocks in one shell. Returns what they print. A `console` block is only shown."""
    commands = "".join(blocks(name, "sh"))
    said = subprocess.run(
        ["sh", "-ec", commands], cwd=folder, env=with_our_command(), capture_output=True, text=True
    )
    assert said.returncode == 0, said.stderr
    return said.stdout


def blocks(name, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / name).read_text(encoding="utf-8"))


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return worked_home(tmp_path / "lto-data")


def test_every_link_leads_to_a_file_and_a_heading():
    links = [
        (page, path, anchor)
        for page in PAGES
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8"))
    ]
    assert any(anchor for _, _, anchor in links)
    broken = []
    for page, path, anchor in links:
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_every_page_with_an_example_has_a_test_below():
    assert {page.name for page in PAGES if examples(page)} == {
        "architecture.md",
        "members.md",
        "member-files.md",
        "demo.md",
    }


def test_the_librarys_example_delivers_a_day(home):
    run_examples("architecture.md")
    assert (CEDARS_DAY / "manifest.json").exists()


@pytest.mark.slow
def test_going_live_ends_in_a_delivery_and_shows_what_the_page_says(tmp_path):
    printed = run_commands("going-live.md", tmp_path)
    entry, checked = blocks("going-live.md", "text")
    assert entry in (tmp_path / "lto-data/reference/mapping.toml").read_text()
    assert checked.removesuffix("  …\n") in printed
    assert len(read_csv(tmp_path / CEDARS_DAY / "emerald_simple_20240812_r1.csv")) > 50


@pytest.mark.slow
@pytest.mark.parametrize("name", ["operating.md", "compliance.md"])
def test_a_readers_path_runs_and_prints_what_the_page_says(tmp_path, name):
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    printed = [line.split() for line in run_commands(name, tmp_path).splitlines()]
    shown = [line.split() for block in blocks(name, "text") for line in block.splitlines()]
    assert len(shown) > 5
    assert [line for line in shown if line not in (*printed, ["…"])] == []


def test_the_example_of_a_log_is_from_the_worked_day():
    landed = read_csv(WORKED / "landing/emerald/2024-08-12/events.csv")
    shown = list(csv.DictReader(blocks("inputs.md", "csv")[0].splitlines()))
    assert shown == [{name: row[name] for name in shown[0]} for row in landed[1:5]]


def test_the_simulators_example_makes_a_day():
    session = run_examples("demo.md")["session"]
    assert min(session.events.height, session.away_quotes.height, session.strategies.height) > 0


@pytest.mark.slow
def test_the_members_commands_and_examples_load_a_restated_day_once(home):
    day = Day(home, "emerald", TRADE_DATE)
    for ref in ("ced1-4", "corrected"):
        edit(Path(day.landing.locate("events.csv")), ",ced1-4,", f",{ref},")
        build_reports(day)
        deliver_day(day)
    shutil.copytree(home.outbox.locate("CEDAR"), "CEDAR")
    for name in ("members.md", "member-files.md"):
        run_commands(name, ".")
    names = run_examples("members.md") | run_examples("member-files.md")

    [(trade_date, misses, _)] = names["misses_by_day"]
    assert trade_date == TRADE_DATE
    assert f"Races missed {misses} of {len(names['races'])};" in text_of(Path("cedar.html").read_bytes())
    assert names["within_5us"]["miss_ns", "response_ref", "revision"].rows() == [(1234, "corrected", 2)]
    assert "first in 1 of the 2 races" in text_of(Path("cedar-5us.html").read_bytes())
    assert list(names["reaction_ns_by_mpid"].index) == ["CED1"]
    assert pl.read_parquet("august/simple.parquet")["first_response_time"].dtype == pl.Int64

    load = names["load"]
    assert load(CEDARS_DAY.with_name("2024-08-13")) is None
    revision, reports = load(CEDARS_DAY)
    expected = read_csv(WORKED / "expected" / day.key / "resting.csv")
    assert as_text(reports["resting"]) == [row for row in expected if row["member_id"] == "CEDAR"]
    assert load(CEDARS_DAY, revision) is None
