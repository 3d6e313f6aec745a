"""The Dagster instance of a home, as the command line opens it."""

import hashlib
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import dagster as dg
from filelock import FileLock
from sqlalchemy.exc import SQLAlchemyError

from lto_reports.errors import ConflictError, StorageError
from lto_reports.home import Home
from lto_reports.storage import open_store

SETTINGS_FILE = "dagster.yaml"
# The copies that earlier releases gave a home, which lack `run_monitoring`.
_EARLIER_SETTINGS_SHA256 = ("e2a4174eeac199ccc97be07908fd1d3851329b0cf782c3dfa2a9792f93fc16b3",)
_NEARLY_FULL_BYTES = 4 * 1024 * 1024
_OVERRIDES: dict[str, Any] = {
    "telemetry": {"enabled": False},
    # Capturing output starts processes, and takes the terminal away from the progress display.
    "compute_logs": {
        "module": "dagster._core.storage.noop_compute_log_manager",
        "class": "NoOpComputeLogManager",
    },
}


def instance_folder(home: Home) -> Path:
    """`DAGSTER_HOME`, else the home's own. It gets our settings, unless it has some that were edited."""
    folder = Path(os.environ.get("DAGSTER_HOME") or home.root / "dagster").expanduser().absolute()
    ours, path = files(__package__).joinpath(SETTINGS_FILE).read_bytes(), folder / SETTINGS_FILE
    if not path.exists():
        with suppress(ConflictError):
            open_store(folder).create(SETTINGS_FILE, ours)
    else:
        with suppress(OSError, StorageError):  # it works as it is
            if hashlib.sha256(path.read_bytes()).hexdigest() in _EARLIER_SETTINGS_SHA256:
                open_store(folder).write(SETTINGS_FILE, ours)
    return folder


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    folder = instance_folder(home)
    try:
        # Two first runs would both create SQLite's tables. A folder that is read-only has none.
        with FileLock(folder / ".lock") if os.access(folder, os.W_OK) else nullcontext():
            instance = dg.DagsterInstance.local_temp(str(folder), _OVERRIDES)
    except Exception as error:  # from YAML, Dagster or a database driver, which share no base class
        raise _unusable(folder, error) from None
    try:
        with instance:
            yield instance
    except (SQLAlchemyError, sqlite3.Error) as error:
        raise _unusable(folder, error) from None


def _unusable(folder: Path, error: Exception) -> StorageError:
    if shutil.disk_usage(folder).free < _NEARLY_FULL_BYTES:  # SQLite often says only "disk I/O error"
        return StorageError(f"{folder}: no space left on the disk; free some, and run the command again")
    cause = " ".join(str(getattr(error, "orig", error)).split())
    return StorageError(f"{folder / SETTINGS_FILE}: cannot use the Dagster instance: {cause}")
