"""Records in an array that a loop can add to, and find again by a key.

A record is known by its number. Number 0 is `NONE`, so a field of zeros links to nothing. Loops cannot
allocate: one stops when `has_room` fails, and goes on once Python has called `with_room`.
"""

import mmap
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import DTypeLike

from ...jit import NONE, Array, Record, compiled, inlined, prefetch

NUMBER = np.uint32  # unsigned, so that Numba need not ask whether an index counts from the end
ROWS_AHEAD = 16
_FIRST_CAPACITY = 1024
_HUGE_PAGE_BYTES = 2 << 20
_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio
_HALF = np.uint64(32)
_RUN_BITS = 3


class Records(NamedTuple):
    items: Array
    counter: Array  # its one element is the number of the last record
    cells: Array  # a hash table of record numbers, if the records have keys


def record_type(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def new_list(**fields: type) -> Records:
    return Records(
        np.zeros(_FIRST_CAPACITY, record_type(**fields)), np.zeros(1, np.int64), np.zeros(0, NUMBER)
    )


def new_index(**fields: type) -> Records:
    """Records that are found by a `key` within a `scope`."""
    return new_list(key=NUMBER, scope=NUMBER, **fields)._replace(cells=np.zeros(4 * _FIRST_CAPACITY, NUMBER))


def in_use(records: Records) -> Array:
    return records.items[1 : count(records) + 1]


def drain(records: Records) -> pl.DataFrame:
    """Take all the records out, as a frame."""
    items = in_use(records)
    frame = pl.DataFrame({name: items[name].copy() for name in items.dtype.names or ()})
    records.counter[:], records.cells[:] = 0, NONE
    return frame


def lengthened(items: Array, length: int) -> Array:
    """At least that long, with zeros after what it had."""
    if len(items) >= length:
        return items
    longer = zeros(1 << int(length - 1).bit_length(), items.dtype)
    longer[: len(items)].view(np.uint8)[:] = items.view(np.uint8)  # as bytes, it is many times faster
    return longer


def zeros(length: int, dtype: DTypeLike) -> Array:
    """A large array takes memory only as it is written to, and gives it back as soon as it is replaced.

    It has huge pages, since a loop that jumps about in small ones spends its time finding them.
    """
    size_bytes = length * np.dtype(dtype).itemsize
    if size_bytes < _HUGE_PAGE_BYTES // 8 or not hasattr(mmap, "MADV_HUGEPAGE"):
        return np.zeros(length, dtype)
    memory = mmap.mmap(-1, size_bytes + -size_bytes % _HUGE_PAGE_BYTES, mmap.MAP_PRIVATE)
    with suppress(OSError):  # the system may have none
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, dtype, length)


def with_room(records: Records, more: int) -> Records:
    items, cells = lengthened(records.items, count(records) + more + 1), records.cells
    if len(cells) and len(items) > len(records.items):
        cells = zeros(4 * len(items), NUMBER)
        _fill_cells(cells, items["key"], items["scope"], count(records))
    return Records(items, records.counter, cells)


@inlined
def count(records: Records) -> int:
    number: int = records.counter[0]
    return number


@inlined
def has_room(records: Records, more: int) -> bool:
    return count(records) + more < len(records.items)


@inlined
def append(records: Records) -> Record:
    if not has_room(records, 1):
        raise IndexError("a compiled loop added more records than it had made room for")
    records.counter[0] += 1
    return records.items[count(records)]


@inlined
def find(records: Records, key: int, scope: int) -> int:
    number: int = records.cells[_cell_for(records, key, scope)]
    return number


@inlined
def find_or_add(records: Records, key: int, scope: int) -> int:
    cell = _cell_for(records, key, scope)
    if records.cells[cell] == NONE:
        added = append(records)
        added.key, added.scope, records.cells[cell] = key, scope, count(records)
    number: int = records.cells[cell]
    return number


@inlined
def prefetch_found(records: Records, near_key: int, near_scope: int, far_key: int, far_scope: int) -> None:
    """Ask early for what will be found `ROWS_AHEAD` from now, and for the cell of twice as far ahead."""
    prefetch(records.cells, first_cell(records.cells, far_key, far_scope))
    prefetch(records.items, records.cells[first_cell(records.cells, near_key, near_scope)])


@inlined
def first_cell(cells: Array, key: int, scope: int) -> Any:
    return cell_of(cells, hash_of(key, scope))


@inlined
def hash_of(key: int, scope: int) -> np.uint64:
    """A few keys in a row get cells in a row, since neighbouring keys tend to be used together."""
    hashed = mix(np.uint64(scope) << np.uint64(40), key >> _RUN_BITS)
    return hashed + (np.uint64(key & ((1 << _RUN_BITS) - 1)) << _HALF)


@inlined
def cell_of(cells: Array, hashed: np.uint64) -> Any:
    """Where to look first, in a table whose length is a power of two."""
    return (hashed >> _HALF) & np.uint64(len(cells) - 1)


@inlined
def next_cell(cells: Array, cell: Any) -> Any:
    """The step is longer than a run of keys, so that runs do not pile up. It is odd, and so visits all."""
    return (cell + np.uint64((1 << _RUN_BITS) + 1)) & np.uint64(len(cells) - 1)


@inlined
def mix(hashed: np.uint64, value: Any) -> np.uint64:
    """One step of a hash. It is unsigned, since the compiler takes it that signed numbers never overflow."""
    product = (hashed ^ np.uint64(value)) * _SCATTER
    return (product ^ (product >> _HALF)) * _SCATTER


@inlined
def _cell_for(records: Records, key: int, scope: int) -> Any:
    """The cell that has this record, or else the empty one where it would go."""
    cell = first_cell(records.cells, key, scope)
    while records.cells[cell] != NONE:
        record = records.items[records.cells[cell]]
        if record.key == key and record.scope == scope:
            break
        cell = next_cell(records.cells, cell)
    return cell


@compiled
def _fill_cells(cells: Array, keys: Array, scopes: Array, records: int) -> None:
    for number in range(1, records + 1):
        cell = first_cell(cells, keys[number], scopes[number])
        while cells[cell] != NONE:
            cell = next_cell(cells, cell)
        cells[cell] = number
