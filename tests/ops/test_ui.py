"""`lto-reports ui`: the real daemon and webserver, and headless Chromium.

The tests that leave it running share one, and each has trade dates of its own.
"""

import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager
from datetime import date
from types import SimpleNamespace

import dagster as dg
import pytest
import time_machine
from dagster._core.test_utils import create_run_for_test
from playwright.sync_api import expect

from lto_assets.instance import open_instance
from lto_reports.home import Home
from tests.ops.homes import DAMAGED_VALUE, MONDAY, TUESDAY, WEDNESDAY, land, manifest, write_reference
from tests.ops.services import (
    BIN,
    PATIENCE_SECONDS,
    alive,
    eventually,
    family,
    free_port,
    graphql,
    kill,
    running,
    wait_for_graph,
)

pytestmark = pytest.mark.slow

THURSDAY = date(2024, 8, 15)
FRIDAY_BEFORE = date(2024, 8, 9)
STUCK = date(2024, 8, 20)
LOCATION = "/locations/lto_assets.definitions"


@contextmanager
def serving(root):
    """The UI of the home at `root`. Its automation starts with Thursday."""
    port = free_port()
    with running(
        [BIN / "lto-reports", "ui", "--home", root.name, "--port", port],
        root.parent / "ui.log",
        cwd=root.parent,
        env=os.environ
        | {"LTO_FIRST_DAY": str(THURSDAY), "LTO_POLL_SECONDS": "10", "LTO_SETTLE_SECONDS": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),  # as a shell does for `&`
    ) as process:
        url = f"http://127.0.0.1:{port}"
        wait_for_graph(url)
        yield SimpleNamespace(root=root, url=url, process=process)


@pytest.fixture(scope="module")
def ui(tmp_path_factory):
    root = tmp_path_factory.mktemp("ui") / "home"
    land(root, FRIDAY_BEFORE)
    # As if the machine had gone down an hour ago, just as it was starting a run.
    with open_instance(Home.open(root)) as instance, time_machine.travel(time.time() - 3600):
        run = create_run_for_test(
            instance, job_name="emerald_reports", tags={"dagster/partition": str(STUCK)}
        )
        starting = dg.DagsterEvent(dg.DagsterEventType.RUN_STARTING.value, run.job_name)
        instance.report_dagster_event(starting, run.run_id)
    with serving(root) as served:
        yield served


@pytest.fixture
def page(browser, ui, tmp_path):
    outside = []
    page = browser.new_page(base_url=ui.url, viewport={"width": 1600, "height": 900})
    page.set_default_timeout(PATIENCE_SECONDS * 1000)
    page.route(
        lambda url: not url.startswith(f"{ui.url}/"),
        lambda route: (outside.append(route.request.url), route.abort()),
    )
    yield page
    page.screenshot(path=tmp_path / "last.png")
    page.close()
    assert outside == []


def finished_runs(ui, day):
    query = (
        f'{{ runsOrError(filter: {{tags: [{{key: "dagster/partition", value: "{day}"}}], '
        "statuses: [SUCCESS, FAILURE]}) { ... on Runs { results { id status startTime endTime } } } }"
    )
    return graphql(ui.url, query)["runsOrError"]["results"]


def test_a_day_dropped_into_the_landing_folder_is_delivered_with_no_command(ui):
    land(ui.root, THURSDAY)
    assert [run["status"] for run in eventually(lambda: finished_runs(ui, THURSDAY), "the sensor")] == [
        "SUCCESS"
    ]
    assert manifest(ui.root, THURSDAY)["revision"] == 1
    assert finished_runs(ui, FRIDAY_BEFORE) == []
    assert manifest(ui.root, FRIDAY_BEFORE) is None
    address, *others = (ui.root.parent / "ui.log").read_text().splitlines()
    assert ui.url in address
    assert [line for line in others if " - WARNING - " not in line] == []


def test_a_backfill_from_the_graph_delivers_a_missed_day_and_a_broken_day_shows_its_cause(ui, page):
    land(ui.root, TUESDAY)
    land(ui.root, WEDNESDAY, damaged=True)
    page.goto(f"{LOCATION}/asset-groups/emerald")
    for name in ("raw_events", "window_matches", "simple_report", "member_delivery"):
        page.get_by_text(name, exact=True).first.wait_for()
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="Show all partitions").click()
    dialog.get_by_role("textbox").first.fill(f"[{TUESDAY}...{WEDNESDAY}]")
    page.keyboard.press("Enter")
    dialog.get_by_role("button", name="Launch backfill").click()
    dialog.wait_for(state="detached")
    page.goto("about:blank")  # an open page keeps the webserver busy

    (broken,) = eventually(lambda: finished_runs(ui, WEDNESDAY), "the backfill")
    (missed,) = eventually(lambda: finished_runs(ui, TUESDAY), "the backfill")
    assert manifest(ui.root, TUESDAY)["revision"] == 1
    assert min(missed["endTime"], broken["endTime"]) < max(missed["startTime"], broken["startTime"]), (
        "one at a time"
    )
    page.goto(f"/runs/{broken['id']}")
    cause = rf"Failure: \S+events.csv, row 9, column qty, value '{DAMAGED_VALUE}'"
    expect(page.get_by_text(re.compile(cause)).last).to_be_in_viewport(timeout=PATIENCE_SECONDS * 1000)
    terminal = (ui.root.parent / "ui.log").read_text()
    assert DAMAGED_VALUE in terminal
    assert "assets/steps.py" not in terminal, "no stack trace"


def test_a_run_from_the_command_line_is_listed_and_can_be_executed_again(ui, page):
    land(ui.root, MONDAY, damaged=True)
    # In a process of its own, since Dagster cannot close its event loop while Playwright's is running.
    command = [BIN / "lto-reports", "run", "--home", ui.root, "--date", str(MONDAY)]
    assert subprocess.run(command, capture_output=True).returncode == 1
    land(ui.root, MONDAY)
    (failed,) = finished_runs(ui, MONDAY)
    page.goto(f"{LOCATION}/jobs/emerald_reports/runs")
    page.get_by_role("link", name=failed["id"][:8]).click()
    page.get_by_role("button", name="Re-execute all").click()
    page.wait_for_url(lambda url: failed["id"] not in url)
    page.goto("about:blank")
    eventually(lambda: len(finished_runs(ui, MONDAY)) == 2, "the second run")
    assert manifest(ui.root, MONDAY)["revision"] == 1


def test_a_stale_days_partition_says_why(ui, page):
    friday = date(2024, 8, 2)  # before the first partition, until the reload
    land(ui.root, friday)
    subprocess.run([BIN / "lto-reports", "run", "--home", ui.root, "--date", str(friday)], check=True)
    (ui.root / "outbox" / "CEDAR" / "emerald" / str(friday) / "manifest.json").unlink()
    graphql(ui.url, "mutation { reloadWorkspace { __typename } }")
    query = f"""{{ assetOrError(assetKey: {{path: ["emerald", "member_delivery"]}}) {{ ... on Asset {{
        assetObservations(partitions: ["{friday}"], limit: 1) {{ metadataEntries {{
            ... on TextMetadataEntry {{ text }} }} }} }} }} }}"""
    eventually(lambda: "stale" in str(graphql(ui.url, query)), "the alerts sensor")
    page.goto(f"/assets/emerald/member_delivery?view=partitions&partition={friday}")
    page.get_by_text("delivered files are missing or altered (CEDAR)").wait_for()


def test_a_run_that_was_killed_while_starting_is_failed(ui):
    assert [run["status"] for run in eventually(lambda: finished_runs(ui, STUCK), "the monitor")] == [
        "FAILURE"
    ]


def test_a_day_is_withdrawn_from_the_launchpad_and_its_partition_turns_red(ui, page):
    friday = date(2024, 8, 16)
    land(ui.root, friday)
    eventually(lambda: finished_runs(ui, friday), "the sensor")
    page.goto(f"{LOCATION}/jobs/withdraw_delivery/playground")
    editor = page.locator(".CodeMirror").first
    expect(editor).to_contain_text("dry_run: true", timeout=PATIENCE_SECONDS * 1000)
    config = f"{{exchange: emerald, date: '{friday}', member: CEDAR, reason: Wrong, dry_run: false}}"
    editor.evaluate(
        "(node, text) => node.CodeMirror.setValue(text)", f"ops: {{withdraw: {{config: {config}}}}}"
    )
    page.wait_for_timeout(2000)  # the launchpad saves an edit only after a pause
    page.get_by_role("button", name="Launch Run").click()
    page.get_by_text(f"Withdrew emerald {friday} from CEDAR").wait_for()
    assert manifest(ui.root, friday)["withdrawn"]
    page.goto("about:blank")
    (mark,) = eventually(
        lambda: [run for run in finished_runs(ui, friday) if run["status"] == "FAILURE"], "red"
    )
    page.goto(f"/assets/emerald/member_delivery?view=partitions&partition={friday}")
    page.get_by_text(mark["id"][:8]).first.wait_for()


def test_it_listens_on_loopback_only_and_leaves_nothing_behind(root):
    write_reference(root)
    with serving(root) as ui:
        processes = family(ui.process)
        try:
            connections = [each for child in ui.process.children() for each in child.net_connections()]
            assert {each.laddr.ip for each in connections if each.status == "LISTEN"} == {"127.0.0.1"}
            ui.process.terminate()
            eventually(lambda: not alive(processes), "Dagster to stop")
        finally:
            kill(processes)
