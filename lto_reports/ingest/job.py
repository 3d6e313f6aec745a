"""What every task of one day's ingest shares."""

from dataclasses import dataclass

import polars as pl

from ..reference import DayReference
from ..storage import Store
from ..tables.inputs import EVENTS
from .spill import Spill, SpillWriter

# An event with its place: the number of its `Source`, and its row there.
PLACED_EVENTS = pl.Schema({**EVENTS.schema, "source": pl.Int32(), "row": pl.Int64()})


@dataclass(frozen=True)
class Job:
    scratch: Store
    shard_rows: int
    reference: DayReference
    locations: list[str]  # of each source, by number

    def spill(self, schema: pl.Schema, by: str = "underlying") -> Spill:
        return Spill(self.scratch, schema, by)

    def writer(self, schema: pl.Schema, by: str = "underlying") -> SpillWriter:
        return SpillWriter(self.spill(schema, by), held_rows=self.shard_rows // 2)

    def located(self, rows: pl.DataFrame, column: str) -> pl.DataFrame:
        """Placed rows as `Findings.refuse_rows` takes them."""
        file = pl.Series(self.locations, dtype=pl.String).gather(rows["source"])
        return rows.select("row", "underlying", value=column).with_columns(file=file)
