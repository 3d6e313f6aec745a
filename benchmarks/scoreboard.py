"""Prints the machine, the measurements, and the ratios beside their targets."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import psutil
from rich import box
from rich.console import Console
from rich.table import Column, Table

from .contestants import TUNING, Result

GIB = 2**30
console = Console(markup=False, highlight=False)


def print_machine() -> None:
    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu_info.read_text()) if cpu_info.exists() else None
    packages = [f"{name} {version(name)}" for name in ("lto-reports", "polars", "duckdb", "dagster")]
    settings = [f"{name}={os.environ[name]}" for name in TUNING if name in os.environ]
    console.print(
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / GIB:.0f} GiB, {platform.system()}; load {os.getloadavg()[0]:.1f}"
    )
    console.print(", ".join([f"Python {platform.python_version()}", *packages, *settings]))


class Scoreboard:
    def __init__(self, title: str) -> None:
        figures = (Column(name, justify="right") for name in ("Wall s", "CPU s", "Peak GiB", "Rows"))
        self._runs = Table("Run", *figures, title=title, title_justify="left", box=box.SIMPLE_HEAD)
        self._targets = Table(
            "Measure", Column("Reached", justify="right"), "Target", "", box=box.SIMPLE_HEAD
        )

    def run(self, name: str, result: Result) -> None:
        usage, rows = result.usage, f"{result.rows:,}" if result.csv_digests else ""
        self._runs.add_row(
            name,
            f"{usage.wall_seconds:.1f}",
            f"{usage.cpu_seconds:.1f}",
            f"{usage.peak_bytes / GIB:.2f}",
            rows,
        )

    def at_least(self, measure: str, reached: float, target: float, unit: str = "×") -> None:
        self.verdict(measure, f"{reached:.2f}{unit}", f"at least {target}{unit}", reached >= target)

    def at_most(self, measure: str, reached: float, target: float, unit: str = "×") -> None:
        self.verdict(measure, f"{reached:.2f}{unit}", f"at most {target}{unit}", reached <= target)

    def verdict(self, measure: str, reached: str, target: str, met: bool) -> None:
        self._targets.add_row(measure, reached, target, "met" if met else "MISSED")

    def figure(self, measure: str, reached: float) -> None:
        """A ratio that has no target."""
        self._targets.add_row(measure, f"{reached:.2f}×", "", "")

    def print(self) -> None:
        console.print()
        console.print(self._runs)
        console.print(self._targets)
