"""Late days and failed runs, in the UI and at the webhook."""

import json
import subprocess
import sys

import dagster as dg
import pytest
from dagster._core.test_utils import create_run_for_test

from lto_assets import liveness, runs
from lto_assets.automation import watch
from tests.ops.homes import (
    DAMAGED_VALUE,
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    cli,
    edit,
    land,
    states,
    status,
    write_reference,
)
from tests.ops.ticks import Daemon, new_york

# Holds the lock as a run does, until it is killed.
WORKER = """
import sys, time, types
from lto_assets.liveness import liveness_lock
with liveness_lock(types.SimpleNamespace(root_directory=sys.argv[1]), sys.argv[2]):
    print("running", flush=True)
    time.sleep(600)
"""


@pytest.fixture
def daemon(root, instance, webhook, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(MONDAY))
    write_reference(root)
    return Daemon(root, instance, webhook_url=webhook.url, ui_url="https://lto.example.com/")


def tick(daemon, now, check="no_day_is_late"):
    """Whether Emerald's check now passes, or None if that has not changed."""
    events = daemon.sensor(new_york(now), "alerts").asset_events
    return next((e.passed for e in events if (e.asset_key.path[0], e.check_name) == ("emerald", check)), None)


def told(webhook):
    alerts, webhook.alerts = webhook.alerts, []
    return [(alert["kind"], *alert["exchanges"], *alert["trade_dates"]) for alert in alerts]


def test_a_late_day_is_told_once_and_no_backfill_hides_it(root, daemon, webhook):
    assert tick(daemon, "2024-08-13 06:29") is True
    assert told(webhook) == []
    assert tick(daemon, "2024-08-13 06:30") is False
    assert told(webhook) == [("late", "emerald", str(MONDAY))]
    assert tick(daemon, "2024-08-14 06:30") is False
    assert told(webhook) == [("late", "emerald", str(TUESDAY))]

    for day, check_passes in ((MONDAY, False), (TUESDAY, True)):
        land(root, day)
        assert cli("run", root, "--date", day).exit_code == 0
        assert tick(daemon, "2024-08-14 09:00") is check_passes
    assert told(webhook) == []


def test_a_run_that_skips_the_lateness_check_does_not_clear_it(daemon):
    assert tick(daemon, "2024-08-13 06:30") is False
    everything = daemon.repository.get_implicit_global_asset_job_def()
    delivery = [dg.AssetKey(["emerald", "member_delivery"])]
    options = {"instance": daemon.instance, "partition_key": str(MONDAY), "raise_on_error": False}
    assert not everything.execute_in_process(asset_selection=delivery, **options).success
    assert tick(daemon, "2024-08-13 06:31") is False
    assert tick(daemon, "2024-08-13 06:32") is None


def test_the_deadline_can_be_set_and_closed_days_are_never_late(daemon, webhook, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", "2025-04-17")
    monkeypatch.setenv("LTO_DEADLINE", "17:00")
    assert tick(daemon, "2025-04-18 16:59") is True
    tick(daemon, "2025-04-22 16:59")
    assert told(webhook) == [("late", "emerald", "2025-04-17")]


def test_years_of_subscriptions_before_installation_raise_nothing(daemon, webhook, monkeypatch):
    monkeypatch.delenv("LTO_FIRST_DAY")
    assert tick(daemon, "2024-08-13 15:00") is True
    tick(daemon, "2024-08-14 06:30")
    assert told(webhook) == [("late", "emerald", str(TUESDAY))]


def test_a_failed_run_is_told_once_without_any_trading_data(root, daemon, webhook):
    land(root, damaged=True)
    assert DAMAGED_VALUE in cli("run", root, "--date", MONDAY).stderr
    run_id = daemon.instance.get_runs()[0].run_id
    foreign = {"job_name": "sales_reports", "tags": {runs.PARTITION_TAG: "europe"}}
    create_run_for_test(daemon.instance, status=dg.DagsterRunStatus.FAILURE, **foreign)
    tick(daemon, "2024-08-13 01:10"), tick(daemon, "2024-08-13 01:11")
    assert webhook.alerts == [
        {
            "format_version": 1,
            "kind": "failed",
            "text": "lto-reports: emerald 2024-08-12 failed: its input is missing or damaged. "
            f"See https://lto.example.com/runs/{run_id}",
            "exchanges": ["emerald"],
            "trade_dates": ["2024-08-12"],
            "run_id": run_id,
        }
    ]


def test_an_alert_waits_for_a_webhook_that_is_down(daemon, webhook, capfd):
    webhook.status = 503
    assert tick(daemon, "2024-08-13 06:30") is False
    assert "secret" not in "".join(capfd.readouterr())
    assert status(daemon.root)["unsent_alerts"] == 1
    webhook.status = 200
    tick(daemon, "2024-08-13 06:31"), tick(daemon, "2024-08-13 06:32")
    assert told(webhook) == [("late", "emerald", str(MONDAY))]


def test_a_broken_exchanges_file_still_loads_and_raises_the_alarm_each_day(root, daemon, webhook):
    (root / "reference" / "exchanges.toml").write_text(f"[emerald]\n{DAMAGED_VALUE}")
    restarted = Daemon(root, daemon.instance, webhook_url=webhook.url)
    assert "exchanges.toml" in restarted.sensor(new_york("2024-08-13 02:00")).skip_message
    for now in ("2024-08-13 02:00", "2024-08-13 07:00", "2024-08-14 02:00"):
        tick(restarted, now)
    assert DAMAGED_VALUE not in json.dumps(webhook.alerts)
    assert told(webhook) == [("blocked",), ("blocked",)]


def test_a_new_exchange_asks_for_a_reload(root, daemon, webhook):
    (root / "reference" / "exchanges.toml").write_text(
        '[onyx]\nname = "Onyx"\nmic = "ONYX"\nclock = [{ from = 2024-01-02, resting_time = "system" }]\n'
        "simple = [{ from = 2024-01-02, window_ns = 100_000 }]"
    )
    tick(daemon, "2024-08-13 02:00")
    assert "onyx cannot run until the code location is reloaded" in webhook.alerts[0]["text"]
    job = Daemon(root, daemon.instance).repository.get_job("onyx_reports")
    assert [key.path[1] for key in job.asset_layer.executable_asset_keys if "report" in key.path[1]] == [
        "simple_report"
    ]


def test_a_killed_run_becomes_a_failed_run(root, daemon, webhook):
    tags, status = {runs.PARTITION_TAG: str(MONDAY)}, dg.DagsterRunStatus.STARTED
    run = create_run_for_test(daemon.instance, job_name="emerald_reports", tags=tags, status=status)
    command = [sys.executable, "-c", WORKER, daemon.instance.root_directory, run.run_id]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as worker:
        try:
            assert worker.stdout.readline() == b"running\n"
            tick(daemon, "2024-08-13 01:10")
            assert told(webhook) == []
        finally:
            worker.kill()
    tick(daemon, "2024-08-13 01:11")
    assert told(webhook) == [("failed", "emerald", str(MONDAY))]
    assert states(root, "--from", MONDAY, "--to", MONDAY) == {"emerald 2024-08-12": "failed"}


def test_a_day_that_becomes_owed_after_its_deadline_is_late(root, daemon, webhook):
    write_reference(root, f"CEDAR,emerald,simple,{WEDNESDAY},")
    assert tick(daemon, "2024-08-14 12:00") is True
    append(root / "reference" / "subscriptions.csv", f"ELM,emerald,simple,{MONDAY},{MONDAY}")
    assert tick(daemon, "2024-08-14 12:01") is False
    assert told(webhook) == [("late", "emerald", str(MONDAY))]


def test_one_mistake_is_one_alert_though_its_days_take_several_ticks(root, daemon, webhook, monkeypatch):
    monkeypatch.setattr(watch, "DATES_PER_TICK", 1), monkeypatch.setattr(watch, "RECENT_DATES", 1)
    land(root, MONDAY), land(root, TUESDAY), land(root, WEDNESDAY)
    cli("backfill", root, "--from", MONDAY, "--to", WEDNESDAY)
    assert tick(daemon, "2024-08-15 09:00", "no_day_is_stale") is True
    edit(root / "reference" / "members.csv", "CEDAR,CED1", "CEDAR,CED2,,,\nGINKGO,CED1")
    assert tick(daemon, "2024-08-15 09:01", "no_day_is_stale") is False
    for minute in range(2, 8):
        tick(daemon, f"2024-08-15 09:0{minute}")
    assert "CED" not in json.dumps(webhook.alerts)
    assert "the reference data has changed" in webhook.alerts[0]["text"]
    assert told(webhook) == [("stale", "emerald", str(MONDAY), str(TUESDAY), str(WEDNESDAY))]


def test_a_warning_is_told_in_fixed_words_unless_the_day_before_had_its_kind(root, daemon, webhook):
    expected = {MONDAY: [], TUESDAY: [("warning", "emerald", str(TUESDAY))], WEDNESDAY: []}
    for day, alerts in expected.items():
        edit(land(root, day) / "events.csv", "DGW1", "DGW1" if day == MONDAY else f"ZZ{day.day}")
        for _ in range(2):
            cli("run", root, "--date", day)
            tick(daemon, f"2024-08-{day.day + 1} 02:00")
        assert all("MPIDs that are not in members" in alert["text"] for alert in webhook.alerts)
        assert "ZZ" not in json.dumps(webhook.alerts)
        assert told(webhook) == alerts


def test_a_target_that_cannot_be_read_is_told_once_and_makes_no_day_late_or_stale(root, daemon, webhook):
    land(root)
    cli("run", root, "--date", MONDAY)
    (root / "outbox").rename(root / "away")
    (root / "outbox").touch()
    tick(daemon, "2024-08-13 09:00"), tick(daemon, "2024-08-13 09:01")
    assert told(webhook) == [("blocked",)]


def test_a_run_whose_end_could_not_be_recorded_becomes_a_failed_run(daemon, monkeypatch):
    run = create_run_for_test(daemon.instance, status=dg.DagsterRunStatus.STARTED)
    with liveness.liveness_lock(daemon.instance, run.run_id):
        pass
    for time_to_record_s, is_failure in ((60, False), (0, True)):
        monkeypatch.setattr(liveness, "TIME_TO_RECORD_S", time_to_record_s)
        liveness.fail_abandoned_runs(daemon.instance)
        assert daemon.instance.get_run_by_id(run.run_id).is_failure is is_failure
