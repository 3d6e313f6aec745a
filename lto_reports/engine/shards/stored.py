"""A day's `raw_events` as the later stages read them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ...home import Day
from ...rule531.excerpt import Excerpt
from ...rule531.races import Races, find_races
from ...rule531.reference import DayReference
from ...rule531.reports import Report
from ...tables.warehouse import WITHDRAWALS
from ...warehouse import Build, Warehouse
from .books import Books
from .migration import from_format_1
from .search import find_responses

RAW_EVENTS_FORMAT = 2


@dataclass(frozen=True)
class StoredDay:
    warehouse: Warehouse
    raw_events: Build

    @classmethod
    def open(cls, day: Day) -> "StoredDay":
        warehouse = Warehouse(day)
        return cls(warehouse, warehouse.current("raw_events"))

    @cached_property
    def reference(self) -> DayReference:
        return DayReference.model_validate(self.raw_events.details["reference"])

    @property
    def own_markets(self) -> Sequence[str]:
        """One release stored these beside the terms, which then had only some of them."""
        names: Sequence[str] = self.raw_events.details.get("own_markets", self.reference.terms.own_markets)
        return names

    @property
    def underlyings_by_shard(self) -> list[list[str]]:
        shards: list[list[str]] = self.raw_events.details["underlyings_by_shard"]
        return shards

    @property
    def shards(self) -> range:
        return range(len(self.underlyings_by_shard))

    def shard_of(self, underlying: str) -> int:
        """An underlying that is in no shard had no trade, and so any shard shows that it had no race."""
        return next(
            (shard for shard, names in enumerate(self.underlyings_by_shard) if underlying in names), 0
        )

    @cached_property
    def books(self) -> Books:
        return Books(self.table("symbols"), self.table("legs"))

    def table(self, name: str) -> pl.DataFrame:
        return self.warehouse.read(self.raw_events.files[name])

    def matches(
        self, build: Build, kind: type[Report], shard: int, columns: Sequence[str] | None = None
    ) -> pl.DataFrame:
        """One kind of report's part of a shard of `window_matches`. A kind not on offer has no file."""
        file = build.files.get(f"{kind.stored_as}-{shard}")
        return self.warehouse.read(file, columns) if file else kind.matches.empty()

    def events(self, shard: int) -> pl.DataFrame:
        rows = self.table(f"events-{shard}")
        # An earlier release read no sessions.
        return rows if "session" in rows else rows.with_columns(session=pl.lit(None, pl.Categorical))

    def shard(self, number: int) -> Excerpt:
        events = self.events(number).rechunk()
        if self.raw_events.format_version == 1:
            return from_format_1(events, self.books, self.reference, self.warehouse.day.trade_date)
        withdrawals = f"withdrawals-{number}"
        return Excerpt(
            events.with_columns(row=pl.int_range(pl.len())),
            self.table(f"order-states-{number}"),
            self.table(f"book-snapshots-{number}"),
            # A build by an earlier release has none, and nor had its terms a report that needs them.
            self.table(withdrawals) if withdrawals in self.raw_events.files else WITHDRAWALS.empty(),
            self.books.legs,
        )

    def races(self, shard: int) -> Races:
        return find_races(self.shard(shard), self.reference.terms, find_responses)
