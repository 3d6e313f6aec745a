"""What the automation remembers between ticks. It is kept in the Dagster instance."""

import json
from datetime import date, datetime

import dagster as dg
from pydantic import BaseModel

from lto_reports.errors import LtoError
from lto_reports.status import Expectations

from .webhook import Alert

FORMAT_VERSION = 1
_INSTALLED_AT_KEY = "lto_reports/installed_at"
_ALERTS_KEY = "lto_reports/alerts"


class Ledger(BaseModel, frozen=True):
    """One exchange's late days. A day is judged once, at its deadline, and stays here until it is mended."""

    first_day: date
    next_day: date  # to be judged
    late: list[date] = []


class AlertMemory(BaseModel):
    """Not the sensor's cursor, since the lateness check reads it too."""

    format_version: int = FORMAT_VERSION
    ledgers: dict[str, Ledger] = {}
    blocked: dict[str, date] = {}  # what stops the automation, and the day on which that was last told
    unsent: list[Alert] = []

    @classmethod
    def load(cls, instance: dg.DagsterInstance) -> "AlertMemory":
        stored = json.loads(
            instance.daemon_cursor_storage.get_cursor_values({_ALERTS_KEY}).get(_ALERTS_KEY, "{}")
        )
        if (version := stored.get("format_version", FORMAT_VERSION)) > FORMAT_VERSION:
            raise LtoError(
                f"the record of alerts is in format {version}, but this release reads up to format "
                f"{FORMAT_VERSION}; upgrade it"
            )
        return cls.model_validate(stored)

    def save(self, instance: dg.DagsterInstance) -> None:
        instance.daemon_cursor_storage.set_cursor_values({_ALERTS_KEY: self.model_dump_json()})


def expectations(instance: dg.DagsterInstance, now: datetime) -> Expectations:
    """The first to ask marks the moment of installation."""
    storage = instance.daemon_cursor_storage
    if not (stored := storage.get_cursor_values({_INSTALLED_AT_KEY})):
        storage.set_cursor_values(stored := {_INSTALLED_AT_KEY: now.isoformat()})
    return Expectations.from_environment(datetime.fromisoformat(stored[_INSTALLED_AT_KEY]))
