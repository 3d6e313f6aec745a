"""Reads a shard of `raw_events` that was stored in format 1. The stored files are not changed."""

from datetime import date

import numpy as np
import polars as pl

from ...rule531.excerpt import IS_ORDER, Excerpt
from ...rule531.reference import DayReference
from ..job import PLACED_EVENTS
from ..replay.counting import new_counts
from ..replay.encoder import Encoder, legs_by_strategy
from ..replay.replay import Replay
from .books import Books
from .link import in_order, link


def from_format_1(events: pl.DataFrame, books: Books, reference: DayReference, trade_date: date) -> Excerpt:
    """Such a shard is a thinned log, in order, so replaying it gives what format 2 stores."""
    # Quotes that only stood on the book were stored without ids. No real id holds a control character.
    stand_in = pl.when(IS_ORDER).then(pl.format("\n{}", pl.int_range(pl.len())))
    rows = events.with_columns(pl.col("order_id").fill_null(stand_in), source=0, row=0)
    rows = rows[PLACED_EVENTS.names()].cast(PLACED_EVENTS)
    names = books.symbols["symbol"]
    strategies = pl.DataFrame(
        {"strategy": names.gather(books.legs["book"]), "leg_symbol": names.gather(books.legs["leg_book"])}
    )
    replay = Replay(Encoder(reference, legs_by_strategy(strategies)), new_counts(trade_date))
    if rows.height:
        replay.add(rows, turns=np.arange(rows.height))
        replay.advance()
    return link(in_order(replay.take_kept(), books), books)
