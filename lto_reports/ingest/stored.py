"""A day's `raw_events` as the later stages read them."""

from dataclasses import dataclass

import polars as pl

from ..home import Day
from ..rule531.reference import DayReference
from ..warehouse import Build, Warehouse


@dataclass(frozen=True)
class StoredDay:
    warehouse: Warehouse
    raw_events: Build
    reference: DayReference

    @classmethod
    def open(cls, day: Day) -> "StoredDay":
        warehouse = Warehouse(day)
        build = warehouse.current("raw_events")
        return cls(warehouse, build, DayReference.model_validate(build.details["reference"]))

    @property
    def underlyings_by_shard(self) -> list[list[str]]:
        shards: list[list[str]] = self.raw_events.details["underlyings_by_shard"]
        return shards

    @property
    def shards(self) -> range:
        return range(len(self.underlyings_by_shard))

    def table(self, name: str) -> pl.DataFrame:
        return self.warehouse.read(self.raw_events.files[name])

    def events(self, shard: int, columns: list[str] | None = None) -> pl.DataFrame:
        """One shard, with each row's number as `at`."""
        events = self.warehouse.read(self.raw_events.files[f"events-{shard}"], columns)
        return events.rechunk().with_columns(at=pl.int_range(pl.len()))
