"""Binary search within groups."""

from typing import Literal

import numpy as np
import polars as pl

from . import Ints

_KEY_SPACE = 2.0**62


class Timeline:
    """Points sorted by group, then by value. Finds where other values fall among their own group's points."""

    def __init__(self, groups: Ints, values: Ints, group_count: int) -> None:
        self.size = len(values)
        self.starts = np.searchsorted(groups, np.arange(group_count + 1))
        self._ranks: Ints | None = None
        if not self._lay_out(values):
            # The groups' spans do not fit end to end in 64 bits, but their values' ranks do.
            self._ranks = np.unique(values)
            values = self._ranked(values)
            self._lay_out(values)
        self._keys = pl.Series(values + self._shift.take(groups))

    def before(self, groups: Ints, values: Ints) -> Ints:
        """The index of the group's first point at or after each value; the group's end if there is none."""
        return self._search(groups, values, "left")

    def through(self, groups: Ints, values: Ints) -> Ints:
        """The index of the group's first point after each value; the group's end if there is none."""
        return self._search(groups, values, "right")

    def _lay_out(self, values: Ints) -> bool:
        """Give each group a stretch of one number line, so that one plain search serves them all."""
        filled = self.starts[1:] > self.starts[:-1]
        self._low, self._high = np.zeros((2, len(filled)), np.int64)
        self._low[filled] = values[self.starts[:-1][filled]] - 1
        self._high[filled] = values[self.starts[1:][filled] - 1] + 1
        spans = self._high - self._low + 1
        self._shift = np.cumsum(spans) - spans - self._low
        return bool((self._high.astype(float) - self._low).sum() < _KEY_SPACE)

    def _ranked(self, values: Ints) -> Ints:
        if self._ranks is None:
            return values
        return np.searchsorted(self._ranks, values, "left") + np.searchsorted(self._ranks, values, "right")

    def _search(self, groups: Ints, values: Ints, side: Literal["left", "right"]) -> Ints:
        keys = np.maximum(self._ranked(values), self._low.take(groups))
        np.minimum(keys, self._high.take(groups), out=keys)
        keys += self._shift.take(groups)
        # Several times faster than NumPy's search, on keys in no order.
        return self._keys.search_sorted(pl.Series(keys), side).to_numpy().astype(np.int64)
