"""Whether a day's files have stopped changing.

Their times cannot tell: on S3 an object is dated when its upload began. So the sensor remembers what it saw.
"""

from collections.abc import Collection
from datetime import date, datetime

import dagster as dg
from pydantic import BaseModel

from lto_reports.inputs import Listing

from .memory import recall, remember

FORMAT_VERSION = 1


class Sighting(BaseModel, frozen=True):
    """A day's `Listing.signature`, and when the sensor first saw it."""

    signature: str | None
    since: datetime


class Sightings(BaseModel):
    """The days that one exchange's sensor is waiting to run. The schedule reads this too."""

    format_version: int = FORMAT_VERSION
    looked_at: datetime | None = None
    days: dict[date, Sighting] = {}

    @classmethod
    def load(cls, instance: dg.DagsterInstance, exchange_id: str) -> "Sightings":
        return recall(cls, instance, _key(exchange_id), FORMAT_VERSION)

    def save(
        self, instance: dg.DagsterInstance, exchange_id: str, waiting: Collection[date], now: datetime
    ) -> None:
        days = {day: sighting for day, sighting in self.days.items() if day in waiting}
        remember(instance, _key(exchange_id), Sightings(looked_at=now, days=days))

    def seconds_unchanged(self, listing: Listing, now: datetime) -> float:
        """Note the day's files, and return for how long they have been as they are."""
        seen = self.days.get(listing.day.trade_date)
        if seen is None or seen.signature != listing.signature:
            seen = self.days[listing.day.trade_date] = Sighting(signature=listing.signature, since=now)
        return (now - seen.since).total_seconds()


def _key(exchange_id: str) -> str:
    return f"lto_reports/sightings/{exchange_id}"
