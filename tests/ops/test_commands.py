"""`run`, `backfill`, `status` and `ui`."""

import json
import os
import signal
import socket
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import dagster as dg
import pytest

from lto_reports import pipeline
from lto_reports.contract import calendar
from lto_reports.delivery import delivery_history
from lto_reports.home import Day, Home
from tests.ops.homes import (
    DAMAGED_VALUE,
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    cli,
    land,
    manifest,
    states,
    status,
    write_reference,
)
from tests.support.scenario import worked_home

PROGRAM = Path(sys.executable).with_name("lto-reports")
THREE_DAYS = ("--from", MONDAY, "--to", WEDNESDAY)


def rows(output):
    return [line.split() for line in output.splitlines()]


@pytest.mark.quick
def test_run_tells_who_got_what_and_records_it_for_the_ui(root):
    land(root)
    done = subprocess.run(
        [PROGRAM, "run", "--home", root, "--date", str(MONDAY)], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert ["emerald", "CEDAR", "2", "0", "0", "delivered"] in rows(done.stdout)
    assert str(root / "outbox") in done.stdout
    with dg.DagsterInstance.from_config(str(root / "dagster")) as instance:  # as the webserver opens it
        (run,) = instance.get_runs()
        assert (run.job_name, run.is_success, instance.telemetry_enabled) == ("emerald_reports", True, False)
        assert instance.get_materialized_partitions(dg.AssetKey(["emerald", "member_delivery"])) == {
            str(MONDAY)
        }
        assert instance.all_logs(run.run_id)[-1].dagster_event_type is dg.DagsterEventType.RUN_SUCCESS


def test_one_exchange_that_fails_does_not_stop_the_others(root):
    worked_home(root)
    (root / "landing" / "miax" / str(MONDAY) / "events.csv").unlink()
    result = cli("run", root, "--date", MONDAY)
    assert result.exit_code == 1
    assert f"Error: miax {MONDAY}: {root / 'landing' / 'miax'}" in result.stderr
    assert {folder.name for folder in (root / "outbox" / "CEDAR").iterdir()} == {
        "pearl",
        "emerald",
        "sapphire",
    }


def test_damage_is_told_whole_then_quarantined_then_restated(root):
    land(root, damaged=True)
    events = root / "landing" / "emerald" / str(MONDAY) / "events.csv"
    events.write_text(events.read_text().replace("ioc,buy,1.25,seventeen", "[bold]soon,buy,1.25,seventeen"))
    refused = cli("run", root, "--date", MONDAY)
    assert refused.exit_code == 1
    assert DAMAGED_VALUE in refused.stderr
    assert "[bold]soon" in refused.stderr
    assert "dagster" not in refused.stderr.lower()
    assert not (root / "outbox").exists()
    assert "events.csv, row 9" in cli("status", root).stdout

    partial = cli("run", root, "--date", MONDAY, "--quarantine")
    assert partial.exit_code == 0
    assert f"emerald {MONDAY} is partial: it leaves out ABC" in partial.stdout
    assert states(root)[f"emerald {MONDAY}"] == "partial"

    land(root)
    assert "restated (r2)" in cli("run", root, "--date", MONDAY, "--reason", "ABC is mended").stdout
    assert manifest(root)["reason"] == "ABC is mended"
    assert states(root)[f"emerald {MONDAY}"] == "restated"

    land(root, damaged=True)
    cli("run", root, "--date", MONDAY)
    assert states(root)[f"emerald {MONDAY}"] == "failed"


def test_a_quarantine_that_would_leave_nothing_is_refused(root):
    events = land(root) / "events.csv"
    events.write_text(events.read_text().replace("ioc,buy,1.25,5", f"ioc,buy,1.25,{DAMAGED_VALUE}"))
    assert "--quarantine" not in cli("check", root, "--date", MONDAY).stderr
    result = cli("run", root, "--date", MONDAY, "--quarantine")
    assert result.exit_code == 1
    assert "a quarantine would leave nothing to deliver" in result.stderr
    assert not (root / "outbox").exists()


def test_warnings_go_to_standard_error_status_the_audit_record_and_the_ui(root):
    events = land(root) / "events.csv"
    events.write_text(events.read_text().replace("DGW1", "ZZZ9"))
    result = cli("run", root, "--date", MONDAY)
    assert result.exit_code == 0
    assert result.stderr.startswith(f"Warning: emerald {MONDAY}: ")
    assert result.stderr.count("ZZZ9") == 1

    warning = "MPIDs that are not in members, and so get no rows: ZZZ9"
    report = status(root, "--to", MONDAY)
    assert (report["ok"], report["days"][0]["warnings"]) == (True, [warning])
    assert f"emerald {MONDAY}: warning: {warning}" in cli("status", root).stdout
    (record,) = delivery_history(Day(Home.open(root), "emerald", MONDAY))
    assert record.warnings == [warning]
    with dg.DagsterInstance.from_config(str(root / "dagster")) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey(["emerald", "member_delivery"]))
        assert event.asset_materialization.metadata["warning_1"].value == warning


def test_the_member_that_failed_is_named_and_the_rest_are_listed(root):
    land(root)
    (root / "outbox").mkdir()
    (root / "outbox" / "ELM").write_text("a file where a folder should be")
    result = cli("run", root, "--date", MONDAY)
    assert result.exit_code == 1
    assert "ELM" in result.stderr
    outcomes = {row[1]: row[-1] for row in rows(result.stdout) if len(row) == 6 and row[0] == "emerald"}
    assert (outcomes["CEDAR"], outcomes["ELM"]) == ("delivered", "failed")


@pytest.mark.parametrize(
    ("arguments", "exit_code", "words"),
    [
        (["run", "--date", "2024-08-10"], 1, "not a trading day"),
        (["run", "--date", "2025-01-09", "--exchange", "emerald"], 1, "not a trading day"),
        (["run", "--date", "2999-01-02"], 1, "in the future"),
        (["run", "--date", "2024-08-09", "--exchange", "sapphire"], 1, "they begin on 2024-08-12"),
        (["run", "--date", "2024-08-12", "--exchange", "onyx"], 2, "not an exchange"),
        (["run", "--date", "yesterday"], 2, "not a date"),
        (["run", "--date", "2024-08-12", "--exchange", "pearl"], 0, "no subscribers"),
        (["backfill", "--from", "2024-08-13", "--to", "2024-08-12"], 2, "before --from"),
        (["backfill", "--from", "2999-01-02", "--to", "2999-01-03"], 1, "has not ended"),
    ],
)
def test_what_cannot_run_is_told_in_plain_words(root, arguments, exit_code, words):
    write_reference(root)
    result = cli(arguments[0], root, *arguments[1:])
    assert result.exit_code == exit_code
    assert words in (result.stderr if exit_code else result.stdout)
    assert not (root / "dagster").exists()


def test_a_day_that_has_not_ended_is_refused(root, monkeypatch):
    land(root)
    monkeypatch.setattr(calendar, "today", lambda now=None: MONDAY)
    assert "has not ended" in cli("run", root, "--date", MONDAY).stderr


def test_backfill_goes_past_bad_days_and_runs_only_what_is_left(root):
    land(root, MONDAY, damaged=True), land(root, WEDNESDAY)
    first = cli("backfill", root, "--from", MONDAY - timedelta(days=2), "--to", WEDNESDAY)
    assert first.exit_code == 1
    assert [row[-1] for row in rows(first.stdout) if row[1:2] == ["emerald"]] == [
        "failed",
        "log",
        "delivered",
    ]
    assert "2 of 3 days" in first.stderr

    land(root, MONDAY), land(root, TUESDAY), land(root, WEDNESDAY)
    second = cli("backfill", root, *THREE_DAYS)
    assert (second.exit_code, manifest(root, WEDNESDAY)["revision"]) == (0, 1)
    assert "To run: 2." in second.stdout
    land(root, WEDNESDAY, size=6)
    forced = cli("backfill", root, "--from", TUESDAY, "--to", WEDNESDAY, "--force")
    assert [row[-1] for row in rows(forced.stdout) if row[1:2] == ["emerald"]] == ["unchanged", "restated"]


def test_backfill_uses_the_subscriptions_of_each_date(root):
    write_reference(root, f"CEDAR,emerald,simple,2021-01-04,{MONDAY}", f"ELM,emerald,resting,{WEDNESDAY},")
    land(root, MONDAY), land(root, WEDNESDAY)
    assert cli("backfill", root, *THREE_DAYS).exit_code == 0
    delivered = {path.parent.relative_to(root / "outbox").as_posix() for path in root.rglob("manifest.json")}
    assert delivered == {f"CEDAR/emerald/{MONDAY}", f"ELM/emerald/{WEDNESDAY}"}


def test_an_interrupted_backfill_stops_and_can_be_run_again(root, monkeypatch):
    land(root, MONDAY), land(root, TUESDAY), land(root, WEDNESDAY)
    match_windows = pipeline.match_windows

    def interrupted_on_tuesday(day):
        if day.trade_date == TUESDAY:
            os.kill(os.getpid(), signal.SIGTERM)  # which is handled as Ctrl-C is
        return match_windows(day)

    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "match_windows", interrupted_on_tuesday)
        result = cli("backfill", root, *THREE_DAYS)
    assert result.exit_code == 1
    assert "Interrupted" in result.stderr
    assert list(states(root, *THREE_DAYS).values()) == ["delivered", "failed", "ready"]
    assert "To run: 2." in cli("backfill", root, *THREE_DAYS).stdout
    assert set(states(root, *THREE_DAYS).values()) == {"delivered"}


def test_status_tells_waiting_from_late(root, monkeypatch):
    land(root, MONDAY)
    monkeypatch.setenv("LTO_FIRST_DAY", str(WEDNESDAY))
    report = json.loads(cli("status", root, *THREE_DAYS, "--json").stdout)
    assert [day["state"] for day in report["days"]] == ["ready", "waiting", "late"]
    assert (report["ok"], report["days"][2]["due_at"]) == (False, "2024-08-15T06:30:00-04:00")
    assert ["Tue", str(TUESDAY), "-", "-", "waiting", "-"] in rows(cli("status", root, *THREE_DAYS).stdout)
    assert len(states(root)) == 10
    assert status(root)["earlier_undelivered"][0] == f"emerald {WEDNESDAY}"


def test_dagster_home_is_used_when_it_is_set(root, tmp_path, monkeypatch):
    land(root)
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path / "elsewhere"))
    cli("status", root)
    assert (tmp_path / "elsewhere" / "history").is_dir()
    assert not (root / "dagster").exists()


def test_ui_refuses_a_port_in_use_and_an_empty_home(root):
    assert "no reference data" in cli("ui", root).stderr
    write_reference(root)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another with --port" in cli("ui", root, "--port", taken.getsockname()[1]).stderr
