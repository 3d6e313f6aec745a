"""What every audit record begins with, and how one is written. Records are only ever added."""

import os
import pwd
import socket
import uuid
from datetime import UTC, date, datetime
from typing import Any

from pydantic import BaseModel, Field

from .. import __version__, software
from ..home import Day, Home
from .launch import Launch, operator_name
from .targets import is_own_outbox, is_same_place
from .writes import ensure_file

FORMAT_VERSION = 1
# Whatever changes a member's folder is recorded before it begins, under this suffix, and again when it ends.
BEGUN = ".begun.json"
ENDED = ".json"


class Record(BaseModel, frozen=True):
    """What an earlier release did not record is None."""

    format_version: int = FORMAT_VERSION
    id: str = Field(default_factory=lambda: f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:8]}")
    software_version: str = __version__
    software_commit: str | None = None
    software_sha256: str | None = None
    exchange: str
    trade_date: date
    target: str
    is_own_outbox: bool | None = None  # which stays the same target when the home is moved
    started_at: datetime = Field(default_factory=lambda: datetime.now(UTC))
    reason: str | None = None
    launch: Launch | None = None
    os_user: str | None = None
    host: str | None = None

    def went_to_target(self, home: Home) -> bool:
        """Whether it is about the place where this home's deliveries go now."""
        return is_same_place(self.target, home.outbox.locate()) or (
            self.was_own_outbox and is_own_outbox(home)
        )

    @property
    def was_own_outbox(self) -> bool:
        return bool(self.is_own_outbox)


def record_fields(day: Day, launch: Launch | None, reason: str | None = None) -> dict[str, Any]:
    """The fields of a `Record` that is made here and now."""
    return {
        "software_commit": software.commit(),
        "software_sha256": software.source_sha256(),
        "exchange": day.exchange,
        "trade_date": day.trade_date,
        "target": day.home.outbox.locate(),
        "is_own_outbox": is_own_outbox(day.home),
        "reason": reason or None,
        "launch": launch or Launch(source="program", by=operator_name()),
        "os_user": _os_user(),
        "host": socket.gethostname(),
    }


def write_record(day: Day, key: str, record: Record) -> None:
    folder = day.home.audit / day.key
    folder.discard_unfinished()
    ensure_file(folder, key, record.model_dump_json(indent=1).encode())


def _os_user() -> str:
    """By the process's user id, which no variable in the environment can change."""
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:  # a container's user may have no name
        return f"uid {os.getuid()}"
