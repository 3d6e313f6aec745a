"""Loops compiled by Numba, and the containers that they work on. Nothing here knows a rule.

Compiled code takes NumPy arrays and named tuples of them, and releases the interpreter's lock while it runs.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from .jit import compiled, inlined, prefetch

__all__ = ["EMPTY", "HIGHEST", "Array", "Record", "as_array", "as_arrays", "compiled", "inlined", "prefetch"]

Array = np.ndarray[Any, Any]
Record = Any  # one element of a structured array. Its fields are attributes, and setting one sets the array.

EMPTY = -(2**63)  # stands for an empty cell, and is below any number
HIGHEST = 2**63 - 1


def as_array(column: pl.Series, empty: int = EMPTY) -> Array:
    """A column of numbers or flags, with `empty` for null."""
    array = (column.fill_null(empty) if column.null_count() else column).to_numpy().view()
    array.flags.writeable = False  # as some are anyway; a loop is compiled again for each mixture
    return array


def as_arrays(rows: pl.DataFrame, columns: Iterable[pl.Expr]) -> dict[str, Array]:
    return {column.name: as_array(column) for column in rows.select(columns)}
