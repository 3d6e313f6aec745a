"""The two promises, against each released commit: its programs still work, and what it stored opens."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import dagster as dg
import pytest
from click.testing import CliRunner

from lto_assets.automation.settings import Settings
from lto_assets.cli import main
from lto_assets.definitions import build_definitions
from lto_assets.instance import open_instance
from lto_reports import pipeline
from lto_reports.delivery import deliver_day
from lto_reports.errors import LtoError
from lto_reports.home import Day, Home
from tests.delivery.days import contents
from tests.inputs.days import WorkedDay
from tests.ops.homes import DAMAGED_VALUE, MONDAY, TUESDAY, append, cli, edit, manifest, states, status
from tests.ops.ticks import Daemon, new_york
from tests.support.inputs import Layout, read_csv, write_home
from tests.support.random_day import random_day
from tests.support.scenario import build_reports, worked_home

RELEASES = ("3e276fa", "257a2b4")
FIRST_RELEASE = RELEASES[0]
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
RUN_THE_DAYS = """
import json, os, sys
from lto_assets.cli import main

for shard_rows, arguments in json.loads(sys.argv[1]):
    os.environ["LTO_SHARD_ROWS"] = str(shard_rows)
    main(["run", *arguments], standalone_mode=False)
"""
LIST_THE_SURFACE = """
import inspect, json
import click
from lto_assets.automation.settings import Settings
from lto_assets.cli import main
from lto_assets.definitions import build_definitions
from lto_reports import delivery, errors, home, pipeline
try:
    from lto_reports.tables.reports import REPORTS  # where the first release has them
except ImportError:
    from lto_reports.rule531.reports import REPORTS

tables = {name: getattr(report, "table", report) for name, report in REPORTS.items()}
columns = {name: [column.name for column in table.columns] for name, table in tables.items()}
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


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """A folder that has the release's source, and is named for its commit."""
    archive = subprocess.run(["git", "archive", request.param], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"commit {request.param} is not in this copy of the history")
    folder = tmp_path_factory.mktemp("release") / request.param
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
    assert "columns_version" not in manifest(root), "it was not the released code that ran"
    return shutil.copytree(root, root.with_name("pristine"))


@pytest.fixture(params=["in place", "moved"])
def root(request, stored, tmp_path):
    place = stored.with_name("home") if request.param == "in place" else tmp_path / "home"
    shutil.rmtree(place, ignore_errors=True)
    return shutil.copytree(stored, place)


def test_the_public_surface_has_only_grown(release):
    released, today = (set(json.loads(python(folder, LIST_THE_SURFACE))) for folder in (release, CHECKOUT))
    assert "run --columns-version" in today - released
    assert released - today == set()


@pytest.mark.parametrize("release", [FIRST_RELEASE], indirect=True)
def test_a_day_that_the_release_delivered_can_be_rebuilt_though_it_would_now_be_stopped(release, tmp_path):
    worked = WorkedDay(tmp_path / "home")
    worked.set("events", 4, side="sell")
    worked.set("events", 38, order_id="27", type="limit")
    unseen = shutil.copytree(worked.root, tmp_path / "unseen")
    python(release, RUN_THE_DAYS, json.dumps([[1_000_000, ["--home", str(worked.root), *DAY]]]))
    before = contents(worked.day.home.outbox)
    for target in ("outbox", "copy"):
        result = cli("run", worked.root, *DAY, "--deliver-to", worked.root / target)
        assert result.exit_code == 0
        assert re.search("delivered before from the same files: .*on the same side.*id_taken", result.stderr)
    assert contents(worked.day.home.outbox) == before
    assert cli("run", unseen, *DAY).exit_code == 1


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


def test_audit_lists_all_that_the_release_sent_and_its_days_can_be_compared_and_pruned(release, root):
    trail = json.loads(cli("audit", root, "--json").stdout)
    assert (trail["notes"], trail["errors"]) == ([], [])
    sent = {path.parts[-4]: json.loads(path.read_text()) for path in root.glob("outbox/*/*/*/manifest.json")}
    assert {each["member_id"]: each["files"] for each in trail["revisions"]} == {
        member_id: listed["files"] for member_id, listed in sent.items()
    }
    launched_from = None if release.name == FIRST_RELEASE else "command line"
    assert {(each["launched_from"], each["due_at"]) for each in trail["revisions"]} == {
        (launched_from, "2024-08-13T06:30:00-04:00")
    }
    assert (launched_from or "not recorded") in cli("audit", root).stdout
    billed = json.loads(cli("audit", root, "--subscribers", "--json", *RANGE).stdout)["subscribers"]
    assert {line["member_id"] for line in billed if line["days_delivered"]} == set(sent)

    assert "would make 0 new revisions and 0 first" in cli("run", root, *DAY, "--dry-run").stdout
    assert cli("prune", root, "--keep-days", 1).exit_code == 0
    assert list(root.glob("warehouse/emerald/*")) == []
    assert states(root, *RANGE) == {f"emerald {MONDAY}": "delivered"}


def test_its_days_can_go_stale_and_its_revision_numbers_are_not_used_again(root):
    edit(root / "reference" / "members.csv", "CEDAR,CED1,", "CEDAR,CED2,\nGINKGO,CED1,")
    (day,) = status(root, *RANGE)["days"]
    assert day["state"] == "stale"
    assert any(warning.startswith("CEDAR can still read rows of CED1") for warning in day["warnings"])
    shutil.rmtree(root / "outbox" / "CEDAR")
    assert cli("backfill", root, *RANGE).exit_code == 0
    assert (manifest(root)["revision"], status(root, *RANGE)["ok"]) == (2, True)


def test_its_days_pass_verify_and_can_be_withdrawn_and_delivered_again(root):
    assert CliRunner().invoke(main, ["verify", str(root / "outbox")]).exit_code == 0
    assert cli("withdraw", root, *DAY, "--member", "CEDAR", "--reason", "A mistake").exit_code == 0
    assert (manifest(root)["revision"], states(root, *RANGE)) == (2, {f"emerald {MONDAY}": "withdrawn"})
    assert cli("run", root, *DAY).exit_code == 0
    assert (manifest(root)["revision"], status(root, *RANGE)["ok"]) == (3, True)


@pytest.mark.parametrize("change", ["name", "manifest"])
def test_another_name_for_the_exchange_or_an_altered_manifest_makes_its_day_stale(root, change):
    if change == "name":
        append(root / "reference" / "exchanges.toml", 'emerald.name = "XCBO"')
    else:
        edit(root / f"outbox/CEDAR/emerald/{MONDAY}/manifest.json", '"partial": false', '"partial": true')
    assert states(root, *RANGE) == {f"emerald {MONDAY}": "stale"}
    assert cli("backfill", root, *RANGE).exit_code == 0
    assert (manifest(root)["partial"], status(root, *RANGE)["ok"]) == (False, True)


def test_its_dagster_settings_gain_run_monitoring_unless_they_were_edited(root):
    settings = root / "dagster" / "dagster.yaml"
    released = settings.read_text()
    for edits, is_monitored in (("", True), ("# Ours.\n", False)):
        settings.write_text(released + edits)
        with open_instance(Home.open(root)) as instance:
            assert instance.run_monitoring_enabled == is_monitored


def test_a_mapping_added_since_makes_its_day_stale(root):
    append(root / "reference" / "mapping.toml", "events.price_decimals = 2")
    assert status(root, *RANGE)["days"][0]["cause"].startswith("the mapping has changed")


def test_what_its_automation_had_told_is_not_told_again(root, webhook, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(MONDAY))
    with open_instance(Home.open(root)) as instance:
        tick = Daemon(root, instance, webhook_url=webhook.url).sensor(new_york("2024-08-14 07:01"), "alerts")
    assert f"emerald: not delivered by the deadline: {TUESDAY}" in tick.skip_message
    assert webhook.alerts == []


# The released warehouse, asset by asset

REPORT_ASSETS = ("simple_report", "complex_report", "resting_report")
# What must be built again after each asset, so that its new data reaches the members' files.
DOWNSTREAM = {
    "raw_events": ("away_quotes", "window_matches", "bbo_snapshots", *REPORT_ASSETS),
    "away_quotes": ("bbo_snapshots", *REPORT_ASSETS),
    "window_matches": REPORT_ASSETS,
    "bbo_snapshots": REPORT_ASSETS,
    **dict.fromkeys((*REPORT_ASSETS, "member_delivery"), ()),
}
READ_THE_LOG = ("raw_events", "away_quotes")
# Name: the seed of a random day, its layout, and the size of the release's shards.
RANDOM_DAYS = {
    "csv in many shards": (0, Layout("csv"), 600),
    "parquet with integer ids": (1, Layout("parquet", integer_ids=True, parts=2, row_group_rows=97), 10**6),
    "text ids out of order": (40, Layout("csv.gz", parts=2, by_engine=False, shuffled=True), 2000),
    "one away market, quarantined": (24, Layout("csv"), 2000),
}


@pytest.fixture(scope="module")
def released_days(release, tmp_path_factory):
    """{name: a Day that the release has built and delivered}. Tests work on copies."""
    folder = tmp_path_factory.mktemp("days")
    days, runs = {"worked": Day(worked_home(folder / "worked"), "emerald", MONDAY)}, []
    for name, (seed, layout, _) in RANDOM_DAYS.items():
        inputs = random_day(seed, underlyings=10, cancels=release.name != FIRST_RELEASE)
        # The releases lack this hold, and a day that they delivered must be rebuilt in spite of it.
        inputs.accepted_holds = [row for row in inputs.accepted_holds if row["kind"] != "crossed_book"]
        events = {(row["event"], row.get("type") == "quote") for row in inputs.events}
        assert {("order", True), ("purge", False), ("reprice", False), ("reject", True)} <= events
        if "quarantined" in name:
            next(row for row in inputs.events if row["event"] == "trade")["qty"] = DAMAGED_VALUE
        days[name] = write_home(folder / str(seed), inputs, layout)
    for name, day in days.items():
        arguments = ["--home", str(day.home.root), *options_for(day)]
        shard_rows = RANDOM_DAYS[name][2] if name in RANDOM_DAYS else day.home.shard_rows
        runs.append((shard_rows, arguments + ["--quarantine"] * ("quarantined" in name)))
    python(release, RUN_THE_DAYS, json.dumps(runs))
    for day in days.values():
        delivered = manifest(day.home.root, day.trade_date, exchange=day.exchange)
        assert "columns_version" not in delivered, "it was not the released code that ran"
        for report in ("simple", "complex", "resting"):
            assert any(row["abbo_bid_price"] for row in delivered_rows(day, report)), f"{day}: {report}"
    return days


@pytest.fixture(params=["worked", *RANDOM_DAYS])
def released(request, released_days, tmp_path):
    return copy_of(released_days[request.param], tmp_path / "home")


def copy_of(day, root):
    return Day(Home.open(shutil.copytree(day.home.root, root)), day.exchange, day.trade_date)


def options_for(day):
    return ["--exchange", day.exchange, "--date", str(day.trade_date)]


def is_partial(day):
    return manifest(day.home.root, day.trade_date, exchange=day.exchange)["partial"]


def delivered_rows(day, report):
    paths = sorted((day.home.root / "outbox").glob(f"*/{day.key}/**/*{report}*.csv"))
    return [row for path in paths for row in read_csv(path)]


def archive_log(day):
    shutil.rmtree(day.home.root / "landing" / day.key)


def forget(day, asset):
    """Delete what the release stored for `asset`, so that only a new build can stand in its place."""
    folder = day.home.root / "warehouse" / day.key
    shutil.rmtree(folder / asset)
    (folder / f"{asset}.json").unlink()


def materialize_alone(day, asset):
    """As the UI would, on the Dagster instance that the release left."""
    job = build_definitions(day.home, Settings()).resolve_job_def(f"{day.exchange}_reports")
    with dg.DagsterInstance.from_config(str(day.home.root / "dagster")) as instance:
        result = job.execute_in_process(
            {"resources": {"options": {"config": {"quarantine": is_partial(day)}}}},
            instance,
            partition_key=str(day.trade_date),
            asset_selection=[dg.AssetKey([day.exchange, asset])],
        )
    assert [event.asset_key.path[1] for event in result.get_asset_materialization_events()] == [asset]


def downstream(day, asset):
    """With `cancels_report` too, on a day that has it."""
    has_cancels = (day.home.root / "reference" / "exchanges.toml").exists()
    return DOWNSTREAM[asset] + ("cancels_report",) * (has_cancels and "simple_report" in DOWNSTREAM[asset])


def build(day, asset):
    stages = {
        "away_quotes": pipeline.ingest_away_quotes,
        "window_matches": pipeline.match_windows,
        "bbo_snapshots": pipeline.snapshot_markets,
    }
    return (
        stages[asset](day) if asset in stages else pipeline.build_report(day, asset.removesuffix("_report"))
    )


def assert_delivers_what_the_release_did(day, released_files):
    """Members' files are left as they are, and a new target gets the same CSVs, byte for byte."""

    def csvs(files):
        return {key: content for key, content in files.items() if key.endswith(".csv")}

    state = "partial" if is_partial(day) else "delivered"
    assert {member.outcome for member in deliver_day(day).members} == {"unchanged"}
    assert contents(day.home.outbox) == released_files
    dates = ("--from", day.trade_date, "--to", day.trade_date)
    assert states(day.home.root, "--exchange", day.exchange, *dates) == {str(day): state}

    elsewhere = Home.open(day.home.root, deliver_to=day.home.root.with_name("elsewhere"))
    deliver_day(Day(elsewhere, day.exchange, day.trade_date))
    assert csvs(contents(elsewhere.outbox)) == csvs(released_files)


@pytest.mark.parametrize("asset", DOWNSTREAM)
def test_each_asset_builds_alone_from_the_released_warehouse(released, asset):
    """An asset that reads no landed file gets none: the release's warehouse is all that it has."""
    released_files = contents(released.home.outbox)
    if asset not in READ_THE_LOG:
        archive_log(released)
    for name in {asset, *downstream(released, asset)} - {"member_delivery"}:
        forget(released, name)

    materialize_alone(released, asset)
    for name in downstream(released, asset):
        build(released, name)
    assert_delivers_what_the_release_did(released, released_files)


@pytest.mark.parametrize("asset", ["away_quotes", "window_matches", "bbo_snapshots"])
def test_building_one_asset_again_leaves_the_released_reports_fit_to_deliver(released, asset):
    released_files = contents(released.home.outbox)
    build(released, asset)
    assert_delivers_what_the_release_did(released, released_files)


def test_with_its_log_archived_a_released_day_cannot_be_ingested_but_the_rest_can_be_built(released):
    released_files = contents(released.home.outbox)
    archive_log(released)
    for ingest in (pipeline.ingest_events, pipeline.ingest_away_quotes):
        with pytest.raises(LtoError, match=str(released.trade_date)):
            ingest(released)
    for asset in ("window_matches", *downstream(released, "away_quotes")):
        forget(released, asset)
        build(released, asset)
    assert_delivers_what_the_release_did(released, released_files)


def test_explain_answers_from_the_released_warehouse_as_from_a_new_one(released, tmp_path):
    def ask(day, member_id, ref, *flags):
        result = cli("explain", day.home.root, *options_for(day), "--member", member_id, "--ref", ref, *flags)
        assert result.exit_code == 0, result.output
        return result.stdout.replace(str(day.home.root), "HOME")

    rebuilt, archived = copy_of(released, tmp_path / "rebuilt"), copy_of(released, tmp_path / "archived")
    shutil.rmtree(rebuilt.home.root / "warehouse")
    build_reports(rebuilt, quarantine=is_partial(released))
    archive_log(archived)

    for report in ("simple", "complex", "resting"):
        # A random day uses its references of one letter many times, and only the log has all of those.
        rows = [row for row in delivered_rows(released, report) if len(row["response_ref"]) > 1]
        for row in (rows[0], rows[-1]):
            question = row["member_id"], row["response_ref"]
            answer = ask(rebuilt, *question)
            assert f"Reported in the {report} report" in answer
            assert row["first_response_time"] in answer
            assert ask(released, *question) == answer
            assert ask(archived, *question).startswith(f"{answer}\nOther messages may have this reference")
        for flags in (["--whole-log"], ["--whole-log", "--operator"]):
            assert ask(released, *question, *flags) == ask(rebuilt, *question, *flags)
