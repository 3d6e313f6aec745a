"""What the automation does about a failed run."""

import errno
from datetime import timedelta

import dagster as dg
import pytest

from lto_assets.automation.retries import WAITS
from lto_reports.storage import FolderStore
from tests.ops.homes import MONDAY, cli, land, manifest, write_reference
from tests.ops.ticks import Daemon, new_york

START = new_york("2024-08-13 01:10")


@pytest.fixture
def daemon(root, instance, webhook, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(MONDAY))
    write_reference(root, f"CEDAR,emerald,simple,{MONDAY},")
    land(root)
    return Daemon(root, instance, webhook_url=webhook.url)


def minutes_of_runs(daemon, minutes, run):
    """Tick both sensors at each of these minutes after START. Returns those at which a run was made."""
    made = []
    for minute in minutes:
        now = START + timedelta(minutes=minute)
        made += [minute] if run(daemon.sensor(now)) else []
        daemon.sensor(now, "alerts")
    return made


def test_a_killed_run_is_tried_again_ever_less_often_and_told_when_that_is_given_up(daemon, webhook):
    def killed(result):
        return daemon.record(result, dg.DagsterRunStatus.FAILURE)

    assert minutes_of_runs(daemon, [0, 0.5, 2, 6, 8, 22, 24, 83], killed) == [0, 2, 8, 24]
    assert webhook.alerts == []
    assert minutes_of_runs(daemon, [85, 86, 300], killed) == [85]
    (alert,) = webhook.alerts
    assert (alert["kind"], alert["trade_dates"]) == ("failed", [str(MONDAY)])
    assert f"given up after {len(WAITS) + 1} tries" in alert["text"]


def test_an_outage_that_ends_needs_nobody(root, daemon, webhook):
    (root / "outbox").touch()
    assert minutes_of_runs(daemon, [0], daemon.execute) == [0]
    (root / "outbox").unlink()
    assert minutes_of_runs(daemon, [3, 4], daemon.execute) == [3]
    assert (manifest(root)["revision"], webhook.alerts) == (1, [])


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_disk_that_fails_under_the_log_is_an_outage_and_not_damage(root, daemon, monkeypatch, form):
    class Failing:
        def __init__(self, file):
            self._file = file

        def __getattr__(self, name):
            return getattr(self._file, name)

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self._file.close()

        def read(self, size=-1):
            if size == 4:  # so that its format is known, and it fails inside that format's reader
                return self._file.read(size)
            raise OSError(errno.EIO, "Input/output error")

    events = root / "landing" / "emerald" / str(MONDAY) / "events.csv"
    events.rename(events.with_suffix(f".{form}"))
    opened = FolderStore.open
    monkeypatch.setattr(
        FolderStore,
        "open",
        lambda store, key: (Failing if "events" in key else lambda file: file)(opened(store, key)),
    )
    assert f"events.{form}: Input/output error" in cli("run", root, "--date", MONDAY).stderr
    assert "the next try is at" in daemon.sensor(START).skip_message


def test_damaged_input_and_a_cancelled_run_are_not_tried_again(root, daemon, webhook):
    land(root, damaged=True)
    assert minutes_of_runs(daemon, [0, 2, 100], daemon.execute) == [0]
    assert [alert["kind"] for alert in webhook.alerts] == ["failed"]

    land(root)
    cancelled = minutes_of_runs(
        daemon, [101, 103, 200], lambda r: daemon.record(r, dg.DagsterRunStatus.CANCELED)
    )
    assert cancelled == [101]
