"""What is measured. Each run is a new process that starts with nothing but the landed files."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path

from lto_reports.rule531.reports import REPORTS, WITHDRAWAL_REPORTS

from .days.cache import GeneratedHome
from .days.files import landing_folder
from .days.members import EXCHANGE, TRADE_DATE, subscriptions
from .measure import Usage, best_of, measure

# The product's settings that a measurement takes from the environment. Any other could reach a real home.
TUNING = ("LTO_SHARD_ROWS", "LTO_DASK_SCHEDULER")
_PRODUCT = Path(sysconfig.get_path("scripts")) / "lto-reports"


@dataclass(frozen=True)
class Result:
    usage: Usage
    rows: int = 0
    csv_digests: dict[str, str] = field(default_factory=dict)  # by "<member>/<report>"


Contestant = Callable[[Path, Path], Result]  # from a home, and an empty folder to write in
Entry = tuple[Contestant, GeneratedHome]


def _environment() -> dict[str, str]:
    return {
        name: value
        for name, value in os.environ.items()
        if name in TUNING or not name.startswith(("LTO_", "DAGSTER_"))
    }


def status(home: Path, *options: str) -> Usage:
    return measure([_PRODUCT, "status", "--home", home, *options], _environment())


def product(home: Path, scratch: Path) -> Result:
    return _delivered(home / "landing", home / "reference", scratch)


def product_with_withdrawals(home: Path, scratch: Path) -> Result:
    reference = scratch / "reference"
    shutil.copytree(home / "reference", reference)
    periods = (f"{name} = [{{ from = {TRADE_DATE}, window_ns = 200_000 }}]" for name in WITHDRAWAL_REPORTS)
    (reference / "exchanges.toml").write_text("\n".join([f"[{EXCHANGE}]", *periods]))
    subscriptions(REPORTS).write_csv(reference / "subscriptions.csv")
    return _delivered(home / "landing", reference, scratch)


def _delivered(landing: Path, reference: Path, scratch: Path) -> Result:
    environment = _environment() | {"LTO_LANDING": str(landing), "LTO_REFERENCE": str(reference)}
    usage = measure([_PRODUCT, "run", "--home", scratch, "--date", str(TRADE_DATE)], environment)
    delivered = {
        f"{manifest.parents[2].name}/{file['report']}": manifest.parent / file["path"]
        for manifest in scratch.glob("outbox/*/*/*/manifest.json")
        for file in json.loads(manifest.read_text())["files"]
        if file["format"] == "csv"
    }
    return _with_rows(usage, delivered)


def baseline(home: Path, scratch: Path) -> Result:
    usage = measure([sys.executable, "-m", "benchmarks.baseline", home, EXCHANGE, str(TRADE_DATE), scratch])
    return _with_rows(usage, {f"{path.parent.name}/{path.stem}": path for path in scratch.glob("*/*.csv")})


def decode(home: Path, scratch: Path) -> Result:
    return Result(measure([sys.executable, "-m", "benchmarks.decode", landing_folder(home)]))


def import_dagster(home: Path, scratch: Path) -> Result:
    return Result(measure([sys.executable, "-c", "import dagster"]))


def run(entries: Sequence[Entry], repeat: int) -> list[Result]:
    """Each one's best. They take turns, so that a slow spell of the machine falls on all of them."""
    rounds = [[_run_once(contestant, home) for contestant, home in entries] for _ in range(repeat)]
    return [
        replace(results[0], usage=best_of([result.usage for result in results]))
        for results in zip(*rounds, strict=True)
    ]


def _run_once(contestant: Contestant, home: GeneratedHome) -> Result:
    _fill_page_cache(home)
    with tempfile.TemporaryDirectory(prefix="run-", dir=home.path.parent) as scratch:
        return contestant(home.path, Path(scratch))


def differing_files(ours: Result, theirs: Result) -> list[str]:
    return sorted({name for name, _ in ours.csv_digests.items() ^ theirs.csv_digests.items()})


def packages_imported_by_help() -> set[str]:
    command = [sys.executable, "-v", str(_PRODUCT), "--help"]
    trace = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.split("'")[1].split(".")[0] for line in trace.splitlines() if line.startswith("import '")}


def _with_rows(usage: Usage, files: dict[str, Path]) -> Result:
    rows, digests = 0, {}
    for name, path in files.items():
        content = path.read_bytes()
        rows += content.count(b"\n") - 1  # no generated cell holds a line break
        digests[name] = sha256(content).hexdigest()
    return Result(usage, rows, digests)


def _fill_page_cache(home: GeneratedHome) -> None:
    """So that whoever goes first does not pay for the disk."""
    for path in home.files:
        with path.open("rb") as file:
            while file.read(1 << 20):
                pass
