"""What the automation remembers between ticks. It is kept in the Dagster instance."""

from datetime import date, datetime
from typing import Any, Literal, TypeVar

import dagster as dg
from pydantic import BaseModel, model_validator

from lto_reports.operations.status import Expectations
from lto_reports.storage.records import parse_json

from .settings import Deadlines
from .webhook import Alert

FORMAT_VERSION = 2
_INSTALLED_AT_KEY = "lto_reports/installed_at"
_ALERTS_KEY = "lto_reports/alerts"
_Record = TypeVar("_Record", bound=BaseModel)


class Trouble(BaseModel, frozen=True):
    """One thing that is wrong with one day. It is told once, and remembered until it is mended."""

    kind: Literal["late", "stale", "warning"]
    exchange: str
    trade_date: date
    detail: str = ""  # the name of a `Cause` or of a `WarningKind`


class AlertMemory(BaseModel):
    """What the alerts sensor has found and told. Not its cursor, since the checks and `status` read it."""

    format_version: int = FORMAT_VERSION
    troubles: set[Trouble] = set()
    told: set[Trouble] = set()
    looked_at: datetime | None = None
    looked_back_to: date | None = None  # the next tick goes on with the days before this
    ticks_until_telling: int | None = None
    blocked: dict[str, date] = {}  # what stops the automation, and the day on which that was last told
    unsent: list[Alert] = []

    @model_validator(mode="before")
    @classmethod
    def _upgrade(cls, stored: Any) -> Any:
        if ledgers := stored.pop("ledgers", None):  # format 1 knew only of late days, all of them told
            stored["troubles"] = stored["told"] = [
                {"kind": "late", "exchange": exchange_id, "trade_date": trade_date}
                for exchange_id, ledger in ledgers.items()
                for trade_date in ledger["late"]
            ]
        return stored | {"format_version": FORMAT_VERSION}

    @classmethod
    def load(cls, instance: dg.DagsterInstance) -> "AlertMemory":
        return recall(cls, instance, _ALERTS_KEY, FORMAT_VERSION)

    def save(self, instance: dg.DagsterInstance) -> None:
        remember(instance, _ALERTS_KEY, self)


def recall(model: type[_Record], instance: dg.DagsterInstance, key: str, newest_format: int) -> _Record:
    """The record stored under `key`, or an empty one."""
    stored = instance.daemon_cursor_storage.get_cursor_values({key}).get(key)
    return parse_json(model, stored, f"Dagster's record {key}", newest_format) if stored else model()


def remember(instance: dg.DagsterInstance, key: str, record: BaseModel) -> None:
    instance.daemon_cursor_storage.set_cursor_values({key: record.model_dump_json()})


def expectations(instance: dg.DagsterInstance, now: datetime) -> Expectations:
    """The first to ask marks the moment of installation."""
    storage = instance.daemon_cursor_storage
    if not (stored := storage.get_cursor_values({_INSTALLED_AT_KEY})):
        storage.set_cursor_values(stored := {_INSTALLED_AT_KEY: now.isoformat()})
    installed_at, settings = datetime.fromisoformat(stored[_INSTALLED_AT_KEY]), Deadlines.from_environment()
    return Expectations(installed_at, settings.first_day, settings.deadline)
