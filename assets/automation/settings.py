"""The automation's settings. Each is read from the environment variable `LTO_<NAME>`."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time
from typing import Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from lto_reports.errors import LtoError

from .webhook import is_usable


class _FromEnvironment(BaseSettings):
    """A field's description is what its error asks for."""

    model_config = SettingsConfigDict(env_prefix="LTO_", frozen=True)

    @classmethod
    def from_environment(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            fault = error.errors()[0]
        field = cls.model_fields[name := str(fault["loc"][0])]
        given = f" is {fault['input']!r}, but" if field.repr else ""
        raise LtoError(f"LTO_{name.upper()}{given} must be {field.description}")

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, object]) -> dict[str, object]:
        trimmed = {name: value.strip() if isinstance(value, str) else value for name, value in given.items()}
        return {name: value for name, value in trimmed.items() if value != ""}


class Deadlines(_FromEnvironment):
    """The settings that runs, `status` and `audit` need too."""

    first_day: date | None = Field(default=None, description="a date such as 2024-08-12")
    deadline: time = Field(default=time(6, 30), description="a time in New York such as 06:30")

    @field_validator("first_day", "deadline", mode="before")
    @classmethod
    def _parse(cls, value: object, field: ValidationInfo) -> object:
        """Pydantic's own parsers would take a bare number for a count of seconds, and refuse `6:30`."""
        if not isinstance(value, str):
            return value
        if field.field_name == "first_day":
            return date.fromisoformat(value)
        hour, minute = value.split(":")
        return time(int(hour), int(minute))


class Retention(_FromEnvironment):
    keep_days: int | None = Field(default=None, gt=0, description="a whole number of days above zero")


class Settings(Deadlines, Retention):
    poll_seconds: int = Field(default=30, gt=0, description="a whole number above zero")
    settle_seconds: int = Field(default=60, ge=0, description="a whole number of seconds")
    ui_url: str | None = Field(default=None, pattern="^https?://", description="an https:// or http:// URL")
    webhook_url: str | None = Field(  # a secret, so never shown
        default=None, repr=False, description="an https:// or http:// URL, or one that Apprise knows"
    )
    clock: Callable[[], datetime] = Field(default=lambda: datetime.now(UTC), description="left unset")

    @field_validator("webhook_url")
    @classmethod
    def _require_usable(cls, url: str | None) -> str | None:
        if url and not is_usable(url):
            raise ValueError
        return url
