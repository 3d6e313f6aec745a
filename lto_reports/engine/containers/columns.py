"""A column of a frame as a loop can read it, without a copy: its values, and which cells are empty."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...jit import Array, read_only, with_inlined_methods


@with_inlined_methods
class Cells(NamedTuple):
    values: Array
    is_filled: Array  # a bit for each cell, as Arrow has them

    def at(self, row: Any, if_empty: Any) -> Any:
        value = self.values[row]
        return value if self.is_filled[row >> np.uint64(3)] >> (row & np.uint64(7)) & 1 else if_empty


def cells_of(column: pl.Series) -> Cells:
    """Of whole numbers, codes or flags."""
    numbers = column.cast(pl.UInt8) if column.dtype == pl.Boolean else column.to_physical()
    arrow = numbers.to_arrow()
    bits, values = arrow.buffers()
    if not arrow.null_count:
        is_filled = _all_filled(len(column).bit_length())
    elif arrow.offset:  # its bits may not begin where a byte does
        is_filled = np.packbits(column.is_not_null().to_numpy(), bitorder="little")
    else:
        is_filled = np.frombuffer(bits, np.uint8)
    dtype = np.dtype(str(arrow.type))
    return Cells(
        read_only(np.frombuffer(values, dtype, len(column), arrow.offset * dtype.itemsize)),
        read_only(is_filled),
    )


@cache
def _all_filled(length_bits: int) -> Array:
    return np.full((1 << length_bits) // 8 + 1, 0xFF, np.uint8)
