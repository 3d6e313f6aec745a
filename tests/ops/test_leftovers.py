"""Signals, kills and full disks leave one line and no scratch files."""

import os
import resource
import signal
import subprocess
import sys
from datetime import timedelta

import pytest

from lto_reports.storage import open_store, s3
from lto_reports.storage.scratch import in_progress, temporary_folder
from tests.ops.homes import MONDAY, TUESDAY, cli, land
from tests.ops.services import BIN

# Sends itself the signal once it has written a scratch file.
SIGNALLED = """
import os, sys
from lto_assets.cli import main

number, sent = int(sys.argv.pop(1)), []

def after_a_scratch_file(event, arguments):
    if event == "os.remove" and "/scratch/" in str(arguments[0]) and not sent:
        sent.append(number)
        os.kill(os.getpid(), number)

sys.addaudithook(after_a_scratch_file)
main()
"""
KILLED_IN_A_TEMPORARY_FOLDER = """
import os
from lto_reports.storage.scratch import temporary_folder
with temporary_folder() as folder:
    (folder / "part").touch()
    os.kill(os.getpid(), 9)
"""


def files_of(root, day):
    warehouse = root / "warehouse"
    return [
        path
        for path in warehouse.rglob("*")
        if path.is_file() and str(day) in str(path.relative_to(warehouse))
    ]


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=["SIGTERM", "SIGKILL"])
def test_scratch_files_go_with_the_process_or_with_the_next_work_on_any_day(root, command, number):
    land(root, MONDAY), land(root, TUESDAY)
    arguments = [str(int(number)), command, "--home", root, "--date", str(MONDAY)]
    done = subprocess.run([sys.executable, "-c", SIGNALLED, *arguments], capture_output=True, text=True)
    assert done.returncode != 0
    assert "Traceback" not in done.stderr
    assert bool(files_of(root, MONDAY)) is (number == signal.SIGKILL)
    assert cli("check", root, "--date", TUESDAY).exit_code == 0
    assert files_of(root, MONDAY) == []


def test_work_that_is_under_way_is_left_alone(tmp_path):
    store = open_store(tmp_path)
    with in_progress(store, "a/one"):
        store.write("a/one/file", b"")
        with in_progress(store, "a/two"):
            store.write("a/two/file", b"")
    with in_progress(store, "b"):
        pass
    assert [entry.key for entry in store.files()] == ["a/one/file", "a/two/file"]


def test_on_s3_work_is_taken_for_abandoned_only_after_a_long_time(s3_bucket, monkeypatch):
    store = open_store(s3_bucket)
    with in_progress(store, "a/one"):
        store.write("a/one/file", b"")
        for lasts, is_kept in ((s3.LEASE_LASTS, True), (timedelta(seconds=-5), False)):
            monkeypatch.setattr(s3, "LEASE_LASTS", lasts)
            with in_progress(store, "b"):
                assert bool((store / "a").files()) is is_kept


def test_a_killed_imports_temporary_folder_goes_with_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with temporary_folder() as in_use:
        subprocess.run(
            [sys.executable, "-c", KILLED_IN_A_TEMPORARY_FOLDER], env=os.environ | {"TMPDIR": str(tmp_path)}
        )
        assert len(list(tmp_path.iterdir())) == 2
        with temporary_folder() as another:
            assert set(tmp_path.iterdir()) == {in_use, another}


@pytest.mark.parametrize("most_bytes", [10_000, 400_000])
def test_a_home_that_cannot_grow_is_told_without_a_traceback(root, most_bytes):
    land(root)
    cli("status", root)
    done = subprocess.run(
        [BIN / "lto-reports", "run", "--home", root, "--date", str(MONDAY)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith(f"Error: {root / 'dagster'}")
    assert cli("backfill", root, "--from", MONDAY, "--to", MONDAY).exit_code == 0
