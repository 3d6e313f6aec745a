"""Who or what started a run, for the audit record."""

import getpass
import os
from datetime import datetime

from pydantic import BaseModel


class Launch(BaseModel, frozen=True):
    source: str  # `command line`, `UI`, `schedule`, `sensor` or `program`
    by: str | None = None  # the person, as far as is known, or the name of the schedule or sensor
    run_id: str | None = None  # Dagster's
    at: datetime | None = None  # when the run began, which is before its delivery does


def operator_name() -> str:
    """Whoever started this process, behind `sudo` too. It is their own word, and no proof."""
    if name := os.environ.get("LTO_OPERATOR", "").strip() or os.environ.get("SUDO_USER"):
        return name
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"uid {os.getuid()}"
