"""The automation's settings, from the environment."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from lto_reports.errors import LtoError
from lto_reports.status import Expectations, setting

from .webhook import is_usable

DEFAULT_POLL_SECONDS = 30
DEFAULT_SETTLING_TIME = timedelta(minutes=1)


@dataclass(frozen=True)
class Settings:
    poll_seconds: int = DEFAULT_POLL_SECONDS
    webhook_url: str | None = field(default=None, repr=False)  # a secret
    ui_url: str | None = None
    clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    settling_time: timedelta = DEFAULT_SETTLING_TIME

    @classmethod
    def from_environment(cls) -> "Settings":
        Expectations.from_environment(datetime.now(UTC))  # a mistake there should show at start-up
        poll_seconds = setting("LTO_POLL_SECONDS", _positive, "a whole number above zero")
        settle_seconds = setting("LTO_SETTLE_SECONDS", _positive, "a whole number above zero")
        webhook_url, ui_url = (os.environ.get(name, "").strip() for name in ("LTO_WEBHOOK_URL", "LTO_UI_URL"))
        if webhook_url and not is_usable(webhook_url):
            raise LtoError(
                "LTO_WEBHOOK_URL must begin with https:// or http://, or be a URL that Apprise knows"
            )
        if ui_url and not ui_url.startswith(("http://", "https://")):
            raise LtoError("LTO_UI_URL must begin with https:// or http://")
        return cls(
            poll_seconds or DEFAULT_POLL_SECONDS,
            webhook_url or None,
            ui_url or None,
            settling_time=timedelta(seconds=settle_seconds) if settle_seconds else DEFAULT_SETTLING_TIME,
        )


def _positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)
