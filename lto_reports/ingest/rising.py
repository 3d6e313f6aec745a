"""Proof, where it is cheap, that a column never repeats within an underlying: it only ever rises."""

import numpy as np
import polars as pl

from ..kernels import HIGHEST, LOWEST, Ints
from ..kernels.latest import group_order


class Rising:
    """Follows one column through a source. Underlyings are numbered from zero."""

    def __init__(self) -> None:
        self._low, self._high = np.empty((2, 0), np.int64)
        self._fell = np.empty(0, bool)

    @property
    def everywhere(self) -> bool:
        return not self._fell.any()

    def add(self, underlyings: Ints, values: Ints) -> None:
        if not len(values):
            return
        self._grow(underlyings)
        # Messages come in bursts, so only the two ends of each rising run need sorting by underlying.
        breaks = np.flatnonzero((underlyings[1:] != underlyings[:-1]) | (values[1:] <= values[:-1]))
        firsts, lasts = np.append(0, breaks + 1), np.append(breaks, len(values) - 1)
        order = group_order(underlyings.take(firsts))
        firsts, lasts = firsts.take(order), lasts.take(order)
        underlying, low, high = underlyings.take(firsts), values.take(firsts), values.take(lasts)
        before = self._high.take(underlying)
        np.copyto(before[1:], high[:-1], where=underlying[1:] == underlying[:-1])
        self._fell[underlying[low <= before]] = True
        np.minimum.at(self._low, underlying, low)
        np.maximum.at(self._high, underlying, high)

    def add_unordered(self, underlyings: Ints) -> None:
        self._grow(underlyings)
        self._fell[underlyings] = True

    def spans(self, names: pl.Series) -> pl.DataFrame:
        columns = {"underlying": names.head(len(self._low)), "low": self._low, "high": self._high}
        return pl.DataFrame(columns | {"rose": ~self._fell})

    def _grow(self, underlyings: Ints) -> None:
        if (more := int(underlyings.max(initial=-1)) + 1 - len(self._low)) > 0:
            self._low = np.append(self._low, np.full(more, HIGHEST))
            self._high = np.append(self._high, np.full(more, LOWEST))
            self._fell = np.append(self._fell, np.zeros(more, bool))


def unproven(spans: list[pl.DataFrame]) -> pl.Series:
    """The underlyings in which the column fell within a source, or overlaps between two."""
    underlying = pl.col("underlying")
    overlaps = (underlying == underlying.shift()) & (pl.col("low") <= pl.col("high").shift())
    doubtful = pl.concat(spans).sort("underlying", "low").filter(~pl.col("rose") | overlaps)
    return doubtful["underlying"].unique()
