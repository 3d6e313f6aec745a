"""The two promises, against the released commit: its programs still work, and what it stored still opens."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from lto_assets.instance import open_instance
from lto_reports import pipeline
from lto_reports.delivery import deliver_day
from lto_reports.home import Day, Home
from tests.delivery.days import contents
from tests.ops.homes import MONDAY, TUESDAY, append, cli, edit, manifest, states, status
from tests.ops.ticks import Daemon, new_york
from tests.support.scenario import worked_home

RELEASE = "3e276fa"
CHECKOUT = Path(__file__).parents[2]
DAY = ("--exchange", "emerald", "--date", str(MONDAY))
RANGE = ("--exchange", "emerald", "--from", str(MONDAY), "--to", str(MONDAY))
# The last tick finds Tuesday late, and remembers that it has said so.
USE_THE_HOME = f"""
import sys
from lto_assets.cli import main
from lto_assets.instance import open_instance
from lto_reports.home import Home
from tests.ops.ticks import Daemon, new_york

main(["run", "--home", sys.argv[1], *{DAY}], standalone_mode=False)
with open_instance(Home.open(sys.argv[1])) as instance:
    Daemon(sys.argv[1], instance).sensor(new_york("2024-08-14 07:00"), "alerts")
"""
LIST_THE_SURFACE = """
import inspect, json
import click
from lto_assets.automation.settings import Settings
from lto_assets.cli import main
from lto_assets.definitions import build_definitions
from lto_reports import delivery, errors, home, pipeline
try:
    from lto_reports.tables.reports import REPORTS  # where the release has them
except ImportError:
    from lto_reports.rule531.reports import REPORTS

columns = {name: [column.name for column in report.columns] for name, report in REPORTS.items()}
surface = [f"{name}.{column}" for name in columns for column in enumerate(columns[name])]
for name in main.list_commands(None):
    surface += [f"{name} {flag}" for option in main.get_command(None, name).params for flag in option.opts]
graph = build_definitions(home.Home.open("none"), Settings()).get_repository_def()
surface += map(str, [*graph.asset_graph.get_all_asset_keys(), *graph.asset_graph.asset_check_keys])
surface += [each.name for each in (*graph.get_all_jobs(), *graph.sensor_defs, *graph.schedule_defs)]
surface += [f"{module.__name__}.{name}" for module in (errors, home.Home, home.Day) for name in dir(module)]
functions = [getattr(pipeline, name) for name in pipeline.__all__]
for function in (*functions, delivery.deliver_day, home.Home, home.Home.open, home.Day):
    parameters = inspect.signature(function).parameters.values()
    surface += [f"{function.__name__} {number} {each.name}" for number, each in enumerate(parameters)]
print(json.dumps(surface))
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"commit {RELEASE} is not in this copy of the history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    (folder / "lto_assets").symlink_to("assets")
    return folder


def python(folder, script, *arguments):
    """The folder's own packages are found before the installed ones."""
    settings = os.environ | {"LTO_FIRST_DAY": str(MONDAY)}
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(
        command, cwd=folder, env=settings, check=True, capture_output=True, text=True
    ).stdout


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    root = tmp_path_factory.mktemp("stored") / "home"
    worked_home(root)
    (root / "landing" / "emerald" / str(MONDAY) / "_SUCCESS").touch()
    python(release, USE_THE_HOME, root)
    assert not (root / "audit" / "_revisions").exists(), "it was not the released code that ran"
    return shutil.copytree(root, root.with_name("pristine"))


@pytest.fixture(params=["in place", "moved"])
def root(request, stored, tmp_path):
    place = stored.with_name("home") if request.param == "in place" else tmp_path / "home"
    shutil.rmtree(place, ignore_errors=True)
    return shutil.copytree(stored, place)


def test_the_public_surface_has_only_grown(release):
    released, today = (set(json.loads(python(folder, LIST_THE_SURFACE))) for folder in (release, CHECKOUT))
    assert "explain --deliver-to" in today - released
    assert released - today == set()


def test_the_released_manuals_program_runs(release, tmp_path):
    worked_home(tmp_path / "lto-data")
    (program,) = re.findall(
        r"```python\n(.*?)```", (release / "docs" / "architecture.md").read_text(), re.DOTALL
    )
    python(tmp_path, program)
    assert manifest(tmp_path / "lto-data")["revision"] == 1


def test_a_released_home_is_read_whole_and_nothing_is_restated(root):
    day = Day(Home.open(root), "emerald", MONDAY)
    before = contents(day.home.outbox)
    assert states(root, *RANGE) == {f"emerald {MONDAY}": "delivered"}
    assert "1,234 ns after" in cli("explain", root, *DAY, "--member", "CEDAR", "--ref", "ced1-4").stdout
    pipeline.match_windows(day)
    pipeline.build_report(day, "simple")
    assert {member.outcome for member in deliver_day(day).members} == {"unchanged"}
    assert cli("run", root, *DAY).exit_code == 0
    assert contents(day.home.outbox) == before


def test_its_days_can_go_stale_and_its_revision_numbers_are_not_used_again(root):
    edit(root / "reference" / "members.csv", "CEDAR,CED1,", "CEDAR,CED2,\nGINKGO,CED1,")
    (day,) = status(root, *RANGE)["days"]
    assert day["state"] == "stale"
    assert day["warnings"][0].startswith("CEDAR can still read rows of CED1")
    shutil.rmtree(root / "outbox" / "CEDAR")
    assert cli("backfill", root, *RANGE).exit_code == 0
    assert (manifest(root)["revision"], status(root, *RANGE)["ok"]) == (2, True)


def test_a_mapping_added_since_makes_its_day_stale(root):
    append(root / "reference" / "mapping.toml", "events.price_decimals = 2")
    assert status(root, *RANGE)["days"][0]["cause"].startswith("the mapping has changed")


def test_what_its_automation_had_told_is_not_told_again(root, webhook, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(MONDAY))
    with open_instance(Home.open(root)) as instance:
        tick = Daemon(root, instance, webhook_url=webhook.url).sensor(new_york("2024-08-14 07:01"), "alerts")
    assert f"emerald: not delivered by the deadline: {TUESDAY}" in tick.skip_message
    assert webhook.alerts == []
