"""Reads a shard of `raw_events` that was stored in format 1. The stored files are not changed."""

import polars as pl

from ..rule531.reference import DayReference
from ..rule531.shard import IS_ORDER, Shard
from .books import Books
from .encoder import Encoder, legs_by_strategy
from .job import PLACED_EVENTS
from .link import in_order, link
from .replay import Replay


def from_format_1(events: pl.DataFrame, books: Books, reference: DayReference) -> Shard:
    """Such a shard is a thinned log, in order, so replaying it gives what format 2 stores."""
    # Quotes that only stood on the book were stored without ids. No real id holds a control character.
    stand_in = pl.when(IS_ORDER).then(pl.format("\n{}", pl.int_range(pl.len())))
    rows = events.with_columns(pl.col("order_id").fill_null(stand_in), source=0, row=0)
    rows = rows[PLACED_EVENTS.names()].cast(PLACED_EVENTS)
    names = books.symbols["symbol"]
    strategies = pl.DataFrame(
        {"strategy": names.gather(books.legs["book"]), "leg_symbol": names.gather(books.legs["leg_book"])}
    )
    encoder = Encoder(reference, legs_by_strategy(strategies))
    replay = Replay(encoder)
    replay.add(rows)
    if (missed := replay.missed()) is not None:
        replay = Replay(encoder, missed)
        replay.add(rows)
    return link(in_order(replay.finish(), books), books)
