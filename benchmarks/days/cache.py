"""Keeps generated homes, so that each is made once."""

import json
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

from .corners import CornerDay
from .files import Form, landing_folder, write_home
from .realistic import RealisticDay

# Raise it when a change to the generator alters the days, so that those made before are made again.
_GENERATOR_VERSION = 3
_RECORD = "generated.json"


@dataclass(frozen=True)
class GeneratedHome:
    path: Path
    events: int

    @property
    def files(self) -> list[Path]:
        return [path for path in landing_folder(self.path).rglob("*") if path.is_file()]


def generated_home(cache: Path, day: RealisticDay | CornerDay, form: Form) -> GeneratedHome:
    home = cache.absolute() / f"{day.name}-{form.name}"
    record = json.loads((home / _RECORD).read_text()) if (home / _RECORD).exists() else {}
    if record.get("generator_version") != _GENERATOR_VERSION:
        if home.exists():
            shutil.rmtree(home)
        # In a process of its own, because Linux counts a parent's peak memory in each child that it starts.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            record = {
                "generator_version": _GENERATOR_VERSION,
                "events": pool.submit(_write, home, day, form).result(),
            }
        (home / _RECORD).write_text(json.dumps(record))
    return GeneratedHome(home, record["events"])


def _write(home: Path, day: RealisticDay | CornerDay, form: Form) -> int:
    return write_home(home, day.content(), form)
