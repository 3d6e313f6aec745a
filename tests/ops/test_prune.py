"""Retention: `prune`, its schedule, and what is left afterwards."""

import shlex
import shutil

import dagster as dg
import pytest
from click.testing import CliRunner
from dagster._core.test_utils import create_run_for_test

from lto_assets import runs
from lto_assets.cli import main
from lto_reports.contract import calendar
from lto_reports.errors import StorageError
from lto_reports.storage import FolderStore
from tests.delivery.days import contents
from tests.inputs.days import WorkedDay
from tests.ops.homes import MONDAY, TUESDAY, cli, edit, land, states
from tests.ops.ticks import Daemon, new_york

RANGE = ("--exchange", "emerald", "--from", MONDAY, "--to", TUESDAY)
ASK = ("--exchange", "emerald", "--date", MONDAY, "--member", "CEDAR", "--ref")


def keeping(first_day):
    return (calendar.today() - first_day).days


def built_days(root):
    return sorted(path.name for path in root.glob("warehouse/emerald/*"))


def all_but_the_warehouse(root):
    return [contents(FolderStore(root / area)) for area in ("landing", "reference", "outbox", "audit")]


@pytest.fixture
def delivered(root):
    land(root)
    land(root, TUESDAY)
    cli("backfill", root, *RANGE)


def test_only_older_days_go_and_staleness_is_judged_as_before(root, delivered, monkeypatch):
    before = all_but_the_warehouse(root)
    assert "give --keep-days, or set LTO_KEEP_DAYS" in cli("prune", root).stderr
    monkeypatch.setenv("LTO_KEEP_DAYS", str(keeping(TUESDAY)))
    assert f"Would prune emerald {MONDAY}" in cli("prune", root, "--dry-run").stdout
    assert built_days(root) == [str(MONDAY), str(TUESDAY)]

    assert "Pruned 1 day from before" in cli("prune", root).stdout
    assert (built_days(root), all_but_the_warehouse(root)) == ([str(TUESDAY)], before)
    assert set(states(root, *RANGE).values()) == {"delivered"}
    edit(root / "reference" / "members.csv", "CEDAR,CED1,", "CEDAR,CED2,")
    assert set(states(root, *RANGE).values()) == {"stale"}


@pytest.mark.parametrize("how", ["held", "partial", "elsewhere"])
def test_explain_gives_a_command_that_rebuilds_the_day_and_sends_nothing(root, how):
    if how == "held":
        WorkedDay(root).set("events", 38, order_id="27", type="limit")
    else:
        land(root, damaged=how == "partial")
    options = {
        "held": ["--accept", "id_taken"],
        "partial": ["--quarantine"],
        "elsewhere": ["--deliver-to", root / "a b"],
    }
    assert cli("run", root, *ASK[:4], *options[how]).exit_code == 0
    question = (*ASK, "ced1-4" if how == "held" else "l")
    answer, sent = cli("explain", root, *question).stdout, sorted(root.rglob("manifest*"))
    cli("prune", root, "--keep-days", 1)

    refusal = cli("explain", root, *question)
    assert (refusal.exit_code, "has been pruned" in refusal.stderr) == (1, True)
    _, *arguments = shlex.split(refusal.stderr.splitlines()[1])
    assert CliRunner().invoke(main, arguments).exit_code == 0
    assert "Reported" in answer
    assert (cli("explain", root, *question).stdout, sorted(root.rglob("manifest*"))) == (answer, sent)


def test_a_day_whose_log_is_archived_is_named(root, delivered):
    shutil.rmtree(root / "landing" / "emerald" / str(MONDAY))
    assert f"back in the landing area: emerald {MONDAY}\n" in cli("prune", root, "--keep-days", 1).stdout
    assert "Put its log back in" in cli("explain", root, *ASK, "l").stderr


@pytest.mark.parametrize("area", ["landing", "audit"])
def test_another_area_in_the_same_folder_loses_nothing(root, area, monkeypatch):
    monkeypatch.setenv("LTO_WAREHOUSE", str(root / area))
    folder = land(root)
    cli("run", root, *ASK[:4])
    (folder / "away_quotes").mkdir(exist_ok=True)
    (folder / "away_quotes" / "part-1.csv").touch()
    kept = [*root.glob("landing/*/*/**/*.csv"), *root.glob("audit/*/*/2*.json")]
    assert "Pruned 1 day" in cli("prune", root, "--keep-days", 1).stdout
    assert [path for path in kept if not path.exists()] == []
    assert list((root / area).rglob("*.parquet")) == []


def test_a_day_that_is_running_is_kept(root, delivered, instance):
    tags = {runs.PARTITION_TAG: str(MONDAY)}
    create_run_for_test(instance, job_name="emerald_reports", tags=tags, status=dg.DagsterRunStatus.STARTED)
    assert "a run of it is under way" in cli("prune", root, "--keep-days", 1).stdout
    assert built_days(root) == [str(MONDAY)]


def test_the_schedule_exists_only_with_the_setting_and_its_failure_is_an_alert(
    root, delivered, instance, webhook, monkeypatch
):
    assert not Daemon(root, instance).repository.has_schedule_def("prune_daily")
    daemon = Daemon(root, instance, keep_days=keeping(TUESDAY), webhook_url=webhook.url)
    job = daemon.repository.get_job(daemon.repository.get_schedule_def("prune_daily").job_name)

    def refuse(store):
        raise StorageError(f"{store.locate()}: Permission denied")

    with monkeypatch.context() as broken:
        broken.setattr(FolderStore, "clear", refuse)
        assert not job.execute_in_process(instance=instance, raise_on_error=False).success
    for minute in (0, 1):
        daemon.sensor(new_york(f"2024-08-14 12:0{minute}"), "alerts")
    assert [alert["text"].partition(".")[0] for alert in webhook.alerts] == [
        "lto-reports: the warehouse could not be pruned"
    ]
    assert "has been pruned" in cli("explain", root, *ASK, "l").stderr, "half a day is never read"

    assert job.execute_in_process(instance=instance).success
    assert built_days(root) == [str(TUESDAY)]
