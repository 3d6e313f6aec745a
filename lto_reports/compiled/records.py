"""Records in an array that a loop can add to, and find again by a key.

A record is known by its number. Number 0 is `NONE`, so a field of zeros links to nothing. Loops cannot
allocate: one stops when `has_room` fails, and goes on once Python has called `with_room`.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from . import Array, Record, compiled, inlined

NONE = 0
_FIRST_CAPACITY = 1024
_USED, _FIRST_FREE = 0, 1
_SCATTER = 0x2545F4914F6CDD1D  # odd, with its bits well mixed


class Records(NamedTuple):
    items: Array
    counters: Array  # the highest number used, and the first of the removed records
    buckets: Array  # for each hash, the first record with it; empty if the records have no keys


def new_list(**fields: type) -> Records:
    items = np.zeros(_FIRST_CAPACITY, np.dtype(list(fields.items()), align=True))
    return Records(items, np.zeros(2, np.int64), np.zeros(0, np.int32))


def new_index(**fields: type) -> Records:
    """Records that are found by a `key` within a `scope`."""
    records = new_list(key=np.int64, scope=np.int64, next_in_bucket=np.int32, **fields)
    return records._replace(buckets=np.zeros(2 * _FIRST_CAPACITY, np.int32))


def in_use(records: Records) -> Array:
    """The records so far, removed ones included."""
    return records.items[1 : count(records) + 1]


def drain(records: Records) -> pl.DataFrame:
    """Take all the records out, as a frame."""
    items = in_use(records)
    frame = pl.DataFrame({name: items[name].copy() for name in items.dtype.names or ()})
    records.counters[:], records.buckets[:] = 0, NONE
    return frame


def lengthened(items: Array, length: int) -> Array:
    """At least that long, with zeros after what it had."""
    if len(items) >= length:
        return items
    longer = np.zeros(1 << int(length - 1).bit_length(), items.dtype)
    longer[: len(items)].view(np.uint8)[:] = items.view(np.uint8)  # as bytes, it is many times faster
    return longer


def with_room(records: Records, more: int) -> Records:
    if has_room(records, more):
        return records
    items = lengthened(records.items, count(records) + more + 1)
    buckets = np.zeros(2 * len(items) if len(records.buckets) else 0, np.int32)
    if len(buckets):
        _rehash(records.buckets, buckets, items["key"], items["scope"], items["next_in_bucket"])
    return Records(items, records.counters, buckets)


@inlined
def count(records: Records) -> int:
    used: int = records.counters[_USED]
    return used


@inlined
def has_room(records: Records, more: int) -> bool:
    return count(records) + more < len(records.items)


@inlined
def append(records: Records) -> Record:
    """A new record of a list. The caller sets every field."""
    records.counters[_USED] += 1
    return records.items[count(records)]


@inlined
def add(records: Records, key: int, scope: int) -> int:
    """The number of a new record of an index. The caller sets its other fields."""
    number: int = records.counters[_FIRST_FREE]
    if number == NONE:
        append(records)
        number = count(records)
    else:
        records.counters[_FIRST_FREE] = records.items[number].next_in_bucket
    record, bucket = records.items[number], _bucket(records.buckets, key, scope)
    record.key, record.scope, record.next_in_bucket = key, scope, records.buckets[bucket]
    records.buckets[bucket] = number
    return number


@inlined
def find(records: Records, key: int, scope: int) -> int:
    return find_from(records, records.buckets[_bucket(records.buckets, key, scope)], key, scope)


@inlined
def find_from(records: Records, start: int, key: int, scope: int) -> int:
    """Where several records share a key, the next is found from the last one's `next_in_bucket`."""
    number = start
    while number != NONE and (records.items[number].key != key or records.items[number].scope != scope):
        number = records.items[number].next_in_bucket
    return number


@inlined
def remove(records: Records, number: int) -> None:
    record = records.items[number]
    bucket = _bucket(records.buckets, record.key, record.scope)
    before = records.buckets[bucket]
    if before == number:
        records.buckets[bucket] = record.next_in_bucket
    else:
        while records.items[before].next_in_bucket != number:
            before = records.items[before].next_in_bucket
        records.items[before].next_in_bucket = record.next_in_bucket
    record.next_in_bucket, records.counters[_FIRST_FREE] = records.counters[_FIRST_FREE], number


@inlined
def _bucket(buckets: Array, key: int, scope: int) -> int:
    # Runs of 16 keys stay together, since keys that are near each other tend to be used together.
    mixed = ((key >> 4) + scope * _SCATTER) * _SCATTER
    return ((mixed >> 32) + key) & (len(buckets) - 1)


@compiled
def _rehash(old_buckets: Array, buckets: Array, keys: Array, scopes: Array, next_in_bucket: Array) -> None:
    for number in old_buckets:
        while number != NONE:
            following, bucket = next_in_bucket[number], _bucket(buckets, keys[number], scopes[number])
            next_in_bucket[number], buckets[bucket] = buckets[bucket], number
            number = following
