"""Finds the responses in a window without visiting the orders whose price falls short."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...jit import Array, as_array, compiled
from ...rule531.responses import is_priced_to_trade
from ..containers.records import Records, append, drain, has_room, new_list, with_room
from ..containers.search import first_above, first_at_least, max_tree


class _Windows(NamedTuple):
    book_side: Array
    book_rank: Array
    opens_ts: Array
    closes_ts: Array
    after_seq: Array
    before_seq: Array


class _Takers(NamedTuple):
    """In order of the side that they would take from, and then of time."""

    book_side: Array
    response_ts: Array
    seq: Array
    reached: Array
    # The engine's order is only nearly the network's. These bound where a range of `seq`s can lie.
    highest_seq_so_far: Array
    lowest_seq_from_here: Array


def find_responses(windows: pl.DataFrame, takers: pl.DataFrame, *, only_first: bool) -> pl.DataFrame:
    """It is a `rule531.responses.Search`."""
    # In the takers' own order, each search finds in the processor's cache what the last one read.
    windows = windows.sort("book_side", "opens_ts")
    takers = (
        takers.filter(pl.col("book_side").is_in(windows["book_side"].unique().implode()))
        .select("book_side", "response_ts", "seq", "reached", "response_row")
        .sort("book_side", "response_ts")
        .with_columns(
            highest_seq_so_far=pl.col("seq").cum_max().over("book_side"),
            lowest_seq_from_here=pl.col("seq").cum_min(reverse=True).over("book_side"),
        )
    )
    wanted = _Windows(*(as_array(windows[name]) for name in _Windows._fields))
    among = _Takers(*(as_array(takers[name]) for name in _Takers._fields))
    # The tree finds high values, and an order reaches further the lower its rank reached is.
    tree, found, done = max_tree(-among.reached), new_list(window=np.int64, taker=np.int64), 0
    while done < windows.height:
        found = with_room(found, takers.height)
        done = _find(wanted, done, among, tree, only_first, found)
    pairs = drain(found)
    return windows[pairs["window"]].hstack(takers["response_row", "response_ts"][pairs["taker"]])


@compiled
def _find(
    windows: _Windows, done: int, takers: _Takers, tree: Array, only_first: bool, found: Records
) -> int:
    for window in range(done, len(windows.book_rank)):
        book_rank, after_seq, before_seq = (
            windows.book_rank[window],
            windows.after_seq[window],
            windows.before_seq[window],
        )
        start = first_above(takers.book_side, 0, len(takers.seq), windows.book_side[window] - 1)
        stop = first_above(takers.book_side, start, len(takers.seq), windows.book_side[window])
        start = first_above(takers.response_ts, start, stop, windows.opens_ts[window] - 1)
        stop = first_above(takers.response_ts, start, stop, windows.closes_ts[window])
        start = first_above(takers.highest_seq_so_far, start, stop, after_seq)
        stop = first_above(takers.lowest_seq_from_here, start, stop, before_seq - 1)
        if not has_room(found, stop - start):
            return window
        taker = first_at_least(tree, start, -book_rank)
        while taker < stop:
            if is_priced_to_trade(takers.seq[taker], takers.reached[taker], book_rank, after_seq, before_seq):
                pair = append(found)
                pair.window, pair.taker = window, taker
                if only_first:
                    break
            taker = first_at_least(tree, taker + 1, -book_rank)
    return len(windows.book_rank)
