"""Putting on record that a run was held or refused, or failed."""

from contextlib import suppress

from ..errors import HeldError, InputError, LtoError, StorageError
from ..home import Day
from .audit import Stop
from .launch import Launch
from .records import record_fields, write_record
from .targets import require_private_areas


def record_stop(
    day: Day, error: LtoError, launch: Launch, *, asset: str | None = None, reason: str | None = None
) -> None:
    require_private_areas(day.home)  # the message can quote the log
    landed = {}
    with suppress(StorageError):
        landed = {entry.key: entry.size_bytes for entry in day.landing.files()}
    holds = error.kinds if isinstance(error, HeldError) else []
    is_refusal = isinstance(error, InputError) or type(error) is LtoError
    stop = Stop(
        **record_fields(day, launch, reason),
        outcome="held" if holds else "refused" if is_refusal else "failed",
        asset=asset,
        holds=holds,
        message=str(error),
        landed=landed,
    )
    write_record(day, stop.key, stop)
