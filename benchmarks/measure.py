"""The wall time, CPU time and peak memory of one command."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import click
import psutil

_CHECKOUT = Path(__file__).parents[1]  # `benchmarks` is not installed, so it imports only from here
_SAMPLE_SECONDS = 0.1
_MAX_RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Usage:
    wall_seconds: float
    cpu_seconds: float
    peak_bytes: int


def measure(command: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> Usage:
    """The peak is the kernel's figure, or the sampled sum with its children if that is more."""
    sampled_bytes, ended = [0], threading.Event()

    def sample(root: psutil.Process) -> None:
        while not ended.wait(_SAMPLE_SECONDS):
            with suppress(psutil.Error):
                family = [root, *root.children(recursive=True)]
                sampled_bytes.append(sum(member.memory_info().rss for member in family))

    with tempfile.TemporaryFile("w+", errors="replace") as output:
        started = time.perf_counter()
        with subprocess.Popen(
            command, cwd=_CHECKOUT, env=environment, stdout=output, stderr=output
        ) as process:
            sampler = threading.Thread(target=sample, args=[psutil.Process(process.pid)])
            sampler.start()
            try:
                _, status, usage = os.wait4(process.pid, 0)
                wall_seconds = time.perf_counter() - started
                process.returncode = os.waitstatus_to_exitcode(status)
            finally:
                ended.set()
                sampler.join()
        if process.returncode:
            output.seek(0)
            words = " ".join(map(str, command))
            raise click.ClickException(f"{words} ended with status {process.returncode}:\n{output.read()}")
    peak_bytes = max(usage.ru_maxrss * _MAX_RSS_UNIT_BYTES, *sampled_bytes)
    return Usage(wall_seconds, usage.ru_utime + usage.ru_stime, peak_bytes)


def best_of(usages: Sequence[Usage]) -> Usage:
    """The quickest run's times, which the rest of the machine disturbed least, with the highest peak."""
    quickest = min(usages, key=lambda usage: usage.wall_seconds)
    return Usage(quickest.wall_seconds, quickest.cpu_seconds, max(usage.peak_bytes for usage in usages))
