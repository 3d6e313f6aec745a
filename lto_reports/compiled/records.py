"""Records in an array that a loop can add to, and find again by a key.

A record is known by its number. Number 0 is `NONE`, so a field of zeros links to nothing. Loops cannot
allocate: one stops when `has_room` fails, and goes on once Python has called `with_room`.
"""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from . import EMPTY, Array, Record, compiled, inlined

NONE = 0
NUMBER = np.uint32  # unsigned, so that Numba need not ask whether an index counts from the end
_FIRST_CAPACITY = 1024
_RECORDS, _CELLS_FILLED = 0, 1
_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio
_HALF = np.uint64(32)


class Records(NamedTuple):
    items: Array
    counters: Array
    # A hash table of record numbers, if the records have keys. A cell stays filled when its record's key
    # changes, and is then passed over; `with_room` clears such cells away.
    cells: Array


def new_list(**fields: type) -> Records:
    items = np.zeros(_FIRST_CAPACITY, np.dtype(list(fields.items()), align=True))
    return Records(items, np.zeros(2, np.int64), np.zeros(0, NUMBER))


def new_index(**fields: type) -> Records:
    """Records that are found by a `key` within a `scope`. One whose key is `EMPTY` is not."""
    return new_list(key=np.int64, scope=np.int64, **fields)._replace(cells=np.zeros(_FIRST_CAPACITY, NUMBER))


def in_use(records: Records) -> Array:
    return records.items[1 : count(records) + 1]


def drain(records: Records) -> pl.DataFrame:
    """Take all the records out, as a frame."""
    items = in_use(records)
    frame = pl.DataFrame({name: items[name].copy() for name in items.dtype.names or ()})
    records.counters[:], records.cells[:] = 0, NONE
    return frame


def lengthened(items: Array, length: int) -> Array:
    """At least that long, with zeros after what it had."""
    if len(items) >= length:
        return items
    longer = np.zeros(1 << int(length - 1).bit_length(), items.dtype)
    longer[: len(items)].view(np.uint8)[:] = items.view(np.uint8)  # as bytes, it is many times faster
    return longer


def with_room(records: Records, more: int) -> Records:
    items, cells = lengthened(records.items, count(records) + more + 1), records.cells
    if not _has_cells(records, more):
        cells = lengthened(cells, 8 * (count(records) + more))
        cells[:] = NONE
        records.counters[_CELLS_FILLED] = _fill_cells(cells, items["key"], items["scope"], count(records))
    return Records(items, records.counters, cells)


@inlined
def count(records: Records) -> int:
    number: int = records.counters[_RECORDS]
    return number


@inlined
def has_room(records: Records, more: int) -> bool:
    return count(records) + more < len(records.items) and _has_cells(records, more)


@inlined
def _has_cells(records: Records, more: int) -> bool:
    return len(records.cells) == 0 or 2 * (records.counters[_CELLS_FILLED] + more) < len(records.cells)


@inlined
def append(records: Records) -> Record:
    records.counters[_RECORDS] += 1
    return records.items[count(records)]


@inlined
def set_key(records: Records, number: int, key: int, scope: int) -> None:
    records.items[number].key, records.items[number].scope = key, scope
    records.counters[_CELLS_FILLED] += _fill_cell(records.cells, number, key, scope)


@inlined
def find(records: Records, key: int, scope: int) -> int:
    cell = first_cell(records.cells, key, scope)
    while True:
        number: int = records.cells[cell]
        if number == NONE or (records.items[number].key == key and records.items[number].scope == scope):
            return number
        cell = (cell + 1) & (len(records.cells) - 1)


@inlined
def find_or_add(records: Records, key: int, scope: int) -> int:
    number = find(records, key, scope)
    if number == NONE:
        append(records)
        number = count(records)
        set_key(records, number, key, scope)
    return number


@inlined
def first_cell(cells: Array, key: int, scope: int) -> int:
    # Runs of keys stay together, since keys that are near each other tend to be used together.
    hashed: Any = np.int64(mix(mix(np.uint64(0), scope), key >> 3) >> _HALF)
    cell: int = (hashed + (key & 7)) & (len(cells) - 1)
    return cell


@inlined
def mix(hashed: np.uint64, value: Any) -> np.uint64:
    """One step of a hash. It is unsigned, since the compiler takes it that signed numbers never overflow."""
    return (hashed ^ (hashed >> _HALF) ^ np.uint64(value)) * _SCATTER


@inlined
def _fill_cell(cells: Array, number: int, key: int, scope: int) -> bool:
    """False if the record had a cell there already."""
    cell = first_cell(cells, key, scope)
    while cells[cell] != NONE and cells[cell] != number:
        cell = (cell + 1) & (len(cells) - 1)
    was_empty, cells[cell] = cells[cell] == NONE, number
    return bool(was_empty)


@compiled
def _fill_cells(cells: Array, keys: Array, scopes: Array, records: int) -> int:
    filled = 0
    for number in range(1, records + 1):
        if keys[number] != EMPTY:
            filled += _fill_cell(cells, number, keys[number], scopes[number])
    return filled
