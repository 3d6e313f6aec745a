"""Grouping by integer keys with scatters, which cost a tenth of sorting or hashing."""

import numpy as np
import polars as pl

from . import LOWEST, Ints

# A table with a cell for every possible key pays while it is at most this many times the rows.
_CELLS_PER_ROW = 8
_RADIX_LIMIT = 2**16


def group_order(keys: Ints) -> Ints:
    """The rows in order of their non-negative keys, ties as they came."""
    if keys.max(initial=0) < _RADIX_LIMIT:
        return np.argsort(keys.astype(np.uint16), kind="stable")  # NumPy has a radix sort for these
    order = pl.DataFrame({"key": keys}).select(pl.arg_sort_by("key", maintain_order=True))
    return order.to_series().to_numpy().astype(np.int64)


def renumbered(keys: Ints) -> Ints:
    """Small non-negative keys as numbers from zero with no gaps, in no particular order."""
    rows = np.arange(len(keys))
    table = np.empty(keys.max(initial=0) + 1, np.int64)
    table[keys] = rows
    distinct = keys[table.take(keys) == rows]
    table[distinct] = rows[: len(distinct)]
    return table.take(keys)


def latest_of_each(keys: Ints, times: Ints) -> Ints:
    """The index of each key's row with the greatest time, the last among equals, in ascending order."""
    if keys.max(initial=0) > _CELLS_PER_ROW * len(keys):
        keys = pl.Series(keys).rank("dense").cast(pl.Int64).to_numpy()
    table = np.full(keys.max(initial=0) + 1, LOWEST)
    np.maximum.at(table, keys, times)
    rows = np.flatnonzero(table.take(keys) == times)
    keys = keys.take(rows)
    table[keys] = 0
    np.maximum.at(table, keys, rows)
    return rows[np.flatnonzero(table.take(keys) == rows)]
