"""Feeds batches to the replay of the book, and turns what it keeps back into rows."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
import polars as pl

from ..compiled import EMPTY, Array, as_array
from ..compiled.records import Records, count, drain, in_use, with_room
from ..rule531 import book, evidence
from ..rule531.book_state import Listings, new_state, with_room_for_more_rows, with_room_for_names
from ..rule531.event import Event
from ..rule531.warehouse_tables import BOOK_SNAPSHOTS, ORDER_STATES
from .encoder import Encoder
from .job import PLACED_EVENTS

_T = TypeVar("_T")


class Kept(NamedTuple, Generic[_T]):
    """The tables that the replay writes. Until they are in a shard, an order is known by its `seq`."""

    events: _T
    order_states: _T
    snapshots: _T
    withdrawals: _T


_NAME, _NUMBER = pl.Categorical(), pl.Int64()
KEPT = Kept(
    pl.Schema({**PLACED_EVENTS, "order_seq": _NUMBER, "taker_seq": _NUMBER, "faults": _NUMBER}),
    pl.Schema({"underlying": _NAME, "order_seq": _NUMBER} | dict.fromkeys(ORDER_STATES.names[1:], _NUMBER)),
    pl.Schema({"underlying": _NAME, "key": pl.String()} | dict.fromkeys(BOOK_SNAPSHOTS.names[1:], _NUMBER)),
    pl.Schema({"underlying": _NAME} | dict.fromkeys(("order_seq", "seq", "size"), _NUMBER)),
)


class Replay:
    """One pass over a stream, which watches for what an earlier pass over the same rows `missed`."""

    def __init__(self, encoder: Encoder, missed: pl.DataFrame | None = None) -> None:
        self._encoder, self._state = encoder, new_state()
        if missed is not None:
            missed = missed.with_columns(nth=pl.int_range(pl.len()).over("order_id", "scope"))
            watched = with_room(self._state.watched, missed.height)
            evidence.watch(
                watched, *(as_array(missed[name]) for name in ("order_id", "scope", "nth", "book"))
            )
            self._state = self._state._replace(watched=watched, most_watched_books=missed["nth"].n_unique())
        # Any order on the book may yet trade, so its row is held: with its batch at first, and then alone.
        self._held: list[tuple[Array | range, pl.DataFrame]] = []
        self._position = self._rows_standing = self._rows_added = 0

    def missed(self) -> pl.DataFrame | None:
        """At the end. If there is any, the stream needs another pass; see `evidence.miss`."""
        return drain(self._state.missed).unique() if count(self._state.missed) else None

    def add(self, rows: pl.DataFrame) -> tuple[Event, Listings, Array]:
        """Returns the rows as encoded, and the replay's notes on each."""
        batch, listings = self._encoder.encode(rows, self._position), self._encoder.listings()
        state = with_room_for_names(self._state, batch, listings)
        done, notes = 0, np.zeros(rows.height, np.uint8)
        while done < rows.height:
            state = with_room_for_more_rows(state)
            done = book.replay(state, listings, batch, done, notes)
        self._state = state
        self._held.append((range(self._position, self._position + rows.height), rows))
        self._position += rows.height
        self._rows_added += rows.height
        return batch, listings, notes

    def holds_more_than(self, rows: int) -> bool:
        """Letting go copies the rows that still stand, so it waits for at least as many new ones."""
        return self._rows_added > max(rows, self._rows_standing)

    def take_kept(self) -> Kept[pl.DataFrame]:
        """What has been kept since the last call. The withdrawals wait for `finish`."""
        kept = _drained(self._state.kept_rows).sort("position")
        states, snapshots = _drained(self._state.order_states), _drained(self._state.snapshots)
        underlyings = self._underlyings()
        keys = pl.Series(list(self._encoder.books), dtype=pl.String)
        return Kept(
            self._held_rows(kept["position"].to_numpy()).hstack(kept.drop("position")),
            states.with_columns(underlying=underlyings.gather(states["underlying"])),
            snapshots.with_columns(
                underlying=underlyings.gather(snapshots["underlying"]), key=keys.gather(snapshots["book"])
            ),
            KEPT.withdrawals.to_frame(),
        )

    def finish(self) -> Kept[pl.DataFrame]:
        """After the last batch: all that has not been taken yet."""
        searches = drain(self._state.searches).filter(pl.col("seq") != EMPTY)
        withdrawals = searches.with_columns(
            pl.col("size").replace(EMPTY, None), underlying=self._underlyings().gather(searches["underlying"])
        )
        return self.take_kept()._replace(withdrawals=withdrawals[KEPT.withdrawals.names()])

    def let_go(self) -> None:
        """After `take_kept`, drop the batches but for the orders that still stand."""
        orders = in_use(self._state.orders)
        standing = np.sort(orders["position"][(orders["size_left"] > 0) & ~orders["is_kept"]])
        # Text only points into its batch's buffers. Copying it lets the batch go.
        self._held = [(standing, self._held_rows(standing).with_columns(pl.col(pl.String) + ""))]
        self._rows_standing, self._rows_added = len(standing), 0

    def _underlyings(self) -> pl.Series:
        return pl.Series(self._encoder.underlyings.names, dtype=_NAME)

    def _held_rows(self, wanted: Array) -> pl.DataFrame:
        parts = []
        for positions, rows in self._held:
            here = np.searchsorted(wanted, positions[-1], "right") if len(positions) else 0
            is_batch = isinstance(positions, range)
            parts.append(
                rows[wanted[:here] - positions[0] if is_batch else np.searchsorted(positions, wanted[:here])]
            )
            wanted = wanted[here:]
        # One file may have its ids as integers, and the next as text.
        return pl.concat(parts or [PLACED_EVENTS.to_frame()], how="vertical_relaxed")


def _drained(records: Records) -> pl.DataFrame:
    return drain(records).select(pl.when(pl.all() != EMPTY).then(pl.all()))
