"""What has landed for a day, from the listing, the headers and the strategies alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from ..errors import InputError
from ..home import Day
from ..tables.inputs import AWAY_QUOTES, EVENTS, LANDED_TABLES, STRATEGIES
from .files import MARKER, LandedFile, find_parts
from .findings import Findings, Place
from .layouts import Layout, inspect
from .mapping import Conventions, load_mapping, stated_conventions
from .marker import read_marker
from .parquet import ParquetLayout
from .small import read_small_table
from .sources import Source, piece_rows
from .strategies import sound_strategies

_FEWEST_SOURCES = 3
_SHARDS_READ_WHOLE = 16


@dataclass(frozen=True)
class Landed:
    events: list[Source]
    away_quotes: list[Source]
    strategies: pl.DataFrame
    files: list[LandedFile]
    mapping: dict[str, Any]  # as stated
    promised_rows: dict[str, int]  # by location, from the marker

    def check_row_counts(self, rows_by_location: Mapping[str, int], findings: Findings) -> None:
        """Hold these files to the counts in the marker."""
        for location, rows in rows_by_location.items():
            if (promised := self.promised_rows.get(location, rows)) != rows:
                findings.refuse(f"has {rows:,} rows, but {MARKER} says {promised:,}", Place(location))


def survey(day: Day, findings: Findings) -> Landed:
    """Find the day's files, and split the two large tables into sources."""
    store, entries = day.landing, day.landing.files()
    if not entries:
        findings.refuse("nothing has landed; expected events and away_quotes here", Place(store.locate()))
    try:
        mapping = load_mapping(day.home.reference, day.exchange)
    except InputError as error:
        # Without it, every row would be refused for the wrong reason.
        findings.refuse_error(error)
        entries, mapping = [], dict.fromkeys(LANDED_TABLES, Conventions())
    parts = {
        name: find_parts(store, entries, name, findings, required=bool(entries) and table is not STRATEGIES)
        for name, table in LANDED_TABLES.items()
    }
    files = [file for table_parts in parts.values() for file in table_parts]
    promised_rows = read_marker(store, entries, files, findings)

    strategies = read_small_table(STRATEGIES, parts[STRATEGIES.name], mapping[STRATEGIES.name], findings)
    ids = frozenset(pl.concat([strategies.rows["strategy"], strategies.damaged["strategy"]]).to_list())

    def sources(table: str, strategy_ids: frozenset[str] | None = None) -> list[Source]:
        layouts = (inspect(file, LANDED_TABLES[table], mapping[table], findings) for file in parts[table])
        batch_rows = max(1, day.home.shard_rows // 2)
        return [
            Source(piece, day.trade_date, batch_rows, strategy_ids, whole_file=len(pieces) == 1)
            for pieces in _split(list(filter(None, layouts)), day.home.shard_rows)
            for piece in pieces
        ]

    landed = Landed(
        events=sources(EVENTS.name, ids if strategies.whole else None),
        away_quotes=sources(AWAY_QUOTES.name),
        strategies=sound_strategies(strategies, findings),
        files=files,
        mapping=stated_conventions(mapping),
        promised_rows=promised_rows,
    )
    landed.check_row_counts(strategies.rows_read, findings)
    return landed


def _split(layouts: list[Layout], shard_rows: int) -> Iterator[Sequence[Layout]]:
    """One engine's log is fastest read whole, so only a large file with much of the table is cut up."""
    table_rows = sum(layout.rows for layout in layouts if isinstance(layout, ParquetLayout))
    most_rows = max(table_rows // _FEWEST_SOURCES, _SHARDS_READ_WHOLE * shard_rows)
    for layout in layouts:
        if isinstance(layout, ParquetLayout) and layout.rows > most_rows:
            yield layout.split(piece_rows(table_rows, shard_rows))
        else:
            yield [layout]
