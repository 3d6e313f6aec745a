"""Turns the replay's references to orders, by `seq`, into a shard's row numbers."""

import numpy as np
import polars as pl

from ...jit import EMPTY, Array, as_array, compiled
from ...rule531.excerpt import IS_TRADE_OUTSIDE_AUCTION, Excerpt
from ...tables.warehouse import BOOK_SNAPSHOTS, ORDER_STATES, RAW_EVENTS
from ..containers.search import first_above
from ..replay.replay import Kept
from .books import Books

_ROWS_OF_A_WITHDRAWAL = ("order_row", "withdrawal_row")


def in_order(kept: Kept[pl.DataFrame], books: Books) -> Kept[pl.DataFrame]:
    """Sort the events, and add each one's `book`, and each trade's `order_row` and `taker_row` among them."""
    events = books.assign(kept.events).sort("underlying", "seq")
    rows = {f"{part}_row": _rows_of(events, events, f"{part}_seq") for part in ("order", "taker")}
    return kept._replace(events=events.with_columns(**rows))


def link(kept: Kept[pl.DataFrame], books: Books) -> Excerpt:
    """After `in_order`, drop what the whole day now shows that no report needs, and number the rest."""
    events, order_row, taker_row = kept.events, kept.events["order_row"], kept.events["taker_row"]
    withdrawals = kept.withdrawals.select(
        order_row=_rows_of(events, kept.withdrawals, "order_seq"),
        withdrawal_row=_rows_of(events, kept.withdrawals, "seq"),
        withdrawal_size="size",
    ).drop_nulls(["order_row", "withdrawal_row"])  # those of an underlying that was left out
    named = pl.concat([order_row, taker_row, withdrawals["withdrawal_row"]])
    is_needed = events["book"].is_not_null() | _flagged(events, named)
    renumbered = is_needed.cum_sum().cast(pl.Int64) - 1
    events = events.with_columns(
        row=renumbered, order_row=renumbered.gather(order_row), taker_row=renumbered.gather(taker_row)
    ).filter(is_needed)

    trades = events.select(pl.col("order_row", "taker_row").filter(IS_TRADE_OUTSIDE_AUCTION))
    states = kept.order_states.with_columns(order_row=_rows_of(events, kept.order_states, "order_seq"))
    states = states.filter(_flagged(events, trades["order_row"]).gather(states["order_row"]))
    took = _flagged(events, trades["taker_row"]).gather(_rows_of(events, kept.snapshots, "seq"))
    snapshots = books.assign(kept.snapshots.filter(took).rename({"key": "symbol"}))
    return Excerpt(
        events[*RAW_EVENTS.names, "row"],
        states[ORDER_STATES.names].sort("order_row", "seq", maintain_order=True),
        snapshots[BOOK_SNAPSHOTS.names].drop_nulls("book").unique(["book", "seq"], maintain_order=True),
        withdrawals.with_columns(
            renumbered.gather(withdrawals[row]).alias(row) for row in _ROWS_OF_A_WITHDRAWAL
        ),
        books.legs,
    )


def _rows_of(events: pl.DataFrame, wanted: pl.DataFrame, seq: str) -> pl.Series:
    """Where the sorted `events` have each `underlying` and `seq` that is wanted. A join is far slower."""
    runs = events["underlying"].rle().struct.unnest()
    run = (
        wanted["underlying"]
        .to_physical()
        .replace_strict(
            runs["value"].to_physical(), range(1, runs.height + 1), default=0, return_dtype=pl.Int64
        )
    )
    ends = np.append([0, 0], runs["len"].cum_sum().cast(pl.Int64))
    rows = np.empty(wanted.height, np.int64)
    _search_runs(as_array(events["seq"]), ends, as_array(run), as_array(wanted[seq]), rows)
    return pl.Series(rows).replace(EMPTY, None)


@compiled
def _search_runs(seqs: Array, ends: Array, runs: Array, wanted: Array, rows: Array) -> None:
    """Run 0 is empty, and stands for any underlying that has no events."""
    for index, seq in enumerate(wanted):
        start, stop = ends[runs[index]], ends[runs[index] + 1]
        row = stop if seq == EMPTY else first_above(seqs, start, stop, seq - 1)
        rows[index] = row if row < stop and seqs[row] == seq else EMPTY


def _flagged(events: pl.DataFrame, rows: pl.Series) -> pl.Series:
    flags = np.zeros(events.height, bool)
    flags[rows.drop_nulls().to_numpy()] = True
    return pl.Series(flags)
