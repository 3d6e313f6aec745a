"""Telling a run that is executing from one whose process has gone.

Dagster takes the latter to be running for ever, which would hold up its day and the queue.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

# A run's end is recorded just after its work. If it still is not after this long, it could not be.
TIME_TO_RECORD_S = 60


@contextmanager
def liveness_lock(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Hold a lock while a run executes. The system frees it if the process dies, and the marker stays."""
    marker = _markers(instance) / run_id
    if marker.exists():  # the command that launched the run holds it
        yield
        return
    with FileLock(marker.with_suffix(".lock")):
        marker.touch()
        try:
            yield
        finally:
            marker.touch()
            marker.rename(marker.with_suffix(".ended"))


def fail_abandoned_runs(instance: dg.DagsterInstance) -> None:
    for marker in {path.with_suffix("") for path in _markers(instance).glob("*")}:
        lock, ended = marker.with_suffix(".lock"), marker.with_suffix(".ended")
        with suppress(Timeout), FileLock(lock, blocking=False):
            run = instance.get_run_by_id(marker.name)
            if run and not run.is_finished:
                if marker.exists():
                    instance.report_run_failed(run, "Its process was killed, or its machine was restarted.")
                elif ended.exists():
                    if time.time() - ended.stat().st_mtime < TIME_TO_RECORD_S:
                        continue
                    instance.report_run_failed(run, "Its end could not be recorded; was the disk full?")
            for path in (marker, ended, lock):
                path.unlink(missing_ok=True)


def _markers(instance: dg.DagsterInstance) -> Path:
    return Path(instance.root_directory, "running")
