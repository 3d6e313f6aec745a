"""The rows that the replay may still keep, by position in the stream: in their batch, and later alone."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...jit import Array
from ..job import PLACED_EVENTS


class HeldRows:
    def __init__(self) -> None:
        self.next_position = 0
        self._parts: list[tuple[Array | range, pl.DataFrame]] = []
        self._rows_left = self._rows_added = 0

    def add(self, rows: pl.DataFrame) -> None:
        self._parts.append((range(self.next_position, self.next_position + rows.height), rows))
        self.next_position += rows.height
        self._rows_added += rows.height

    def has_grown_by(self, rows: int) -> bool:
        """`keep_only` copies the rows that it leaves, so it should wait for at least as many new ones."""
        return self._rows_added >= max(rows, self._rows_left)

    def at(self, wanted: Array, columns: Sequence[str] = tuple(PLACED_EVENTS)) -> pl.DataFrame:
        """The positions ascend."""
        found = []
        for positions, rows in self._parts:
            if here := np.searchsorted(wanted, positions[-1], "right") if len(positions) else 0:
                is_batch = isinstance(positions, range)
                numbers = (
                    wanted[:here] - positions[0] if is_batch else np.searchsorted(positions, wanted[:here])
                )
                found.append(rows[list(columns)][numbers])
                wanted = wanted[here:]
        # One file may have its ids as integers, and the next as text.
        return pl.concat(found or [PLACED_EVENTS.to_frame()[list(columns)]], how="vertical_relaxed")

    def keep_only(self, positions: Array) -> None:
        # Text only points into its batch's buffers. Copying it lets the batch go.
        self._parts = [(positions, self.at(positions).with_columns(pl.col(pl.String) + "").rechunk())]
        self._rows_left, self._rows_added = len(positions), 0
