"""What has landed for a day, from the listing, the headers and the strategies alone."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from ..budget import RowBudget
from ..errors import InputError
from ..home import Day
from ..tables.inputs import AWAY_QUOTES, EVENTS, LANDED_TABLES, STRATEGIES
from .events import stand_ins_for_no_mpid
from .files import MARKER, LandedFile, find_parts, is_read, landed_entries
from .findings import Findings, Place
from .layouts import inspect
from .mapping import Conventions, load_mapping, stated_conventions
from .marker import read_marker
from .markets import hold_unread_markets
from .small import read_small_table
from .sources import Source
from .strategies import sound_strategies
from .symbols import symbol_keys


@dataclass(frozen=True)
class Landed:
    events: list[Source]
    away_quotes: list[Source]
    strategies: pl.DataFrame
    files: list[LandedFile]
    mapping: dict[str, Any]  # as stated
    conventions: Conventions  # of the events
    promised_rows: dict[str, int]  # by location, from the marker

    def check_row_counts(self, rows_by_location: Mapping[str, int], findings: Findings) -> None:
        """Hold these files to the counts in the marker."""
        for location, rows in rows_by_location.items():
            if (promised := self.promised_rows.get(location, rows)) != rows:
                findings.refuse(f"has {rows:,} rows, but {MARKER} says {promised:,}", Place(location))


def survey(day: Day, findings: Findings, mpids: Collection[str] = ()) -> Landed:
    """Find the day's files, and split the two large tables into sources. `mpids` are the members'."""
    store, entries, budget = day.landing, day.landing.files(), RowBudget.of(day.home.shard_rows)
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
    # A Delta table's log and replaced files are inputs too, since they decide which rows it has.
    keys = {file.key for file in files}
    others = (entry for entry in landed_entries(entries) if is_read(entry.key) and entry.key not in keys)
    files += [LandedFile(store, entry.key, entry.size_bytes, table="") for entry in others]

    strategies = read_small_table(STRATEGIES, parts[STRATEGIES.name], mapping[STRATEGIES.name], findings)
    ids = frozenset(symbol_keys(pl.concat([strategies.rows["strategy"], strategies.damaged["strategy"]])))

    stated, of_events = stated_conventions(mapping), mapping[EVENTS.name]
    listed = frozenset(stand_ins_for_no_mpid(of_events).intersection(mpids))
    empty = of_events.empty | {
        "mpid": [each for each in of_events.empty.get("mpid", ()) if each not in listed]
    }
    mapping[EVENTS.name] = of_events.model_copy(update={"empty": empty})

    def sources(table: str, strategy_ids: frozenset[str] | None = None) -> list[Source]:
        inspected = (inspect(file, LANDED_TABLES[table], mapping[table], findings) for file in parts[table])
        layouts = list(filter(None, inspected))
        if table == AWAY_QUOTES.name:
            hold_unread_markets(layouts, findings)
            # The log is replayed in order, but these can be read in any.
            layouts = [run for layout in layouts for run in layout.split(budget.away_task)]
        reads_ahead = len(layouts) < pl.thread_pool_size()
        return [
            Source(each, day.trade_date, budget.batch, reads_ahead, strategy_ids, listed) for each in layouts
        ]

    landed = Landed(
        events=sources(EVENTS.name, ids if strategies.whole else None),
        away_quotes=sources(AWAY_QUOTES.name),
        strategies=sound_strategies(strategies, findings),
        files=files,
        mapping=stated,
        conventions=mapping[EVENTS.name],
        promised_rows=promised_rows,
    )
    landed.check_row_counts(strategies.rows_read, findings)
    return landed
