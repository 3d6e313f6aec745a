"""The automation's settings, from the environment."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from lto_reports.errors import LtoError
from lto_reports.status import Expectations, setting

DEFAULT_POLL_SECONDS = 30


@dataclass(frozen=True)
class Settings:
    poll_seconds: int = DEFAULT_POLL_SECONDS
    webhook_url: str | None = field(default=None, repr=False)  # a secret
    ui_url: str | None = None
    clock: Callable[[], datetime] = lambda: datetime.now(UTC)

    @classmethod
    def from_environment(cls) -> "Settings":
        Expectations.from_environment(datetime.now(UTC))  # a mistake there should show at start-up
        poll_seconds = setting("LTO_POLL_SECONDS", _positive, "a whole number above zero")
        return cls(poll_seconds or DEFAULT_POLL_SECONDS, _url("LTO_WEBHOOK_URL"), _url("LTO_UI_URL"))


def _positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def _url(name: str) -> str | None:
    url = os.environ.get(name, "").strip()
    if url and not url.startswith(("http://", "https://")):
        raise LtoError(f"{name} must begin with https:// or http://")
    return url or None
