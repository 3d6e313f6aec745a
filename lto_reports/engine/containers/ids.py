"""Order ids as a loop can compare them. Two are the same only if their text is; a hash only finds them.

An id is a `key` and a place in an array of text. If it is a plain whole number, that is its key, whether its
file had it as text or as an integer, and it needs no text. Any other has a negative key, made of its hash
and length.
"""

from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from ...jit import EMPTY, NONE, Array, Record, compiled, inlined, read_only, with_inlined_methods
from .columns import Cells, cells_of
from .records import NUMBER, cell_of, hash_of, mix, next_cell, zeros

_WORD_BYTES = 8
_LENGTH_MASK = 0xFFFF  # the lowest bits of a negative key; no value may be nearly as long as this
_MOST_DIGITS = 19  # of a number that can be a key
_ZERO, _NINE = b"09"
_HALF = np.uint64(32)
_NO_PLACES = read_only(np.zeros(0, NUMBER))


class Ids(NamedTuple):
    """A column of them."""

    keys: Cells
    places: Array  # of each one's text; there are none if all are numbers


@with_inlined_methods
class IdIndex(NamedTuple):
    """Finds records that have an `id_key`, an `id_place` and an `underlying`. A free one's key is `EMPTY`."""

    # Each has half of a hash, and a record's number. It stays when the record is freed, until `reindexed`.
    cells: Array
    text: Array  # in words of 8 bytes, with zeros after the end of each id
    used: Array  # how many cells, and how many words

    def find(self, records: Array, key: int, place: int, underlying: int) -> Record:
        """Record `NONE` if there is none."""
        hashed = hash_of(key, underlying)
        cell = cell_of(self.cells, hashed)
        while self.cells[cell]:
            entry = self.cells[cell]
            if NUMBER(entry >> _HALF) == _tag(hashed):
                record = records[NUMBER(entry)]
                is_alike = record.id_key == key and record.underlying == underlying
                if is_alike and (key >= 0 or _is_same_text(self.text, record.id_place, place, key)):
                    return record
            cell = next_cell(self.cells, cell)
        return records[NONE]

    def add(self, record: Record) -> None:
        if not self.has_room(1):
            raise IndexError("a compiled loop indexed more ids than it had made room for")
        hashed = hash_of(record.id_key, record.underlying)
        entry, cell = np.uint64(_tag(hashed)) << _HALF | np.uint64(record.number), cell_of(self.cells, hashed)
        while self.cells[cell] and self.cells[cell] != entry:
            cell = next_cell(self.cells, cell)
        self.used[0] += not self.cells[cell]
        self.cells[cell] = entry

    def has_room(self, more: int) -> bool:
        return bool(2 * (self.used[0] + more) < len(self.cells))


def new_id_index() -> IdIndex:
    return IdIndex(np.zeros(0, np.uint64), np.zeros(0, np.uint64), np.zeros(2, np.int64))


@inlined
def _tag(hashed: np.uint64) -> Any:
    return NUMBER(hashed ^ (hashed >> _HALF))


def reindexed(index: IdIndex, records: Array, more: int) -> IdIndex:
    """With only these records, and room for that many more."""
    length = 1 << (4 * (len(records) + more)).bit_length()
    if length > len(index.cells):
        index = index._replace(cells=zeros(length, np.uint64))
    index.cells[:], index.used[0] = 0, 0
    _add_all(index, records)
    return index


def with_ids(
    index: IdIndex, columns: list[pl.Series], in_use: list[tuple[Array, Array]]
) -> tuple[IdIndex, list[Ids]]:
    """Make keys of these columns. `in_use` has the keys and places whose text is still needed."""
    texts = [None if _are_keys(column) else _as_bytes(column) for column in columns]
    needed = sum(len(ends) + (ends[-1] - ends[0]) // _WORD_BYTES for ends, _ in filter(None, texts))
    if index.used[1] + needed > len(index.text):
        words = sum(int(_words_of(keys[keys < 0]).sum()) for keys, _ in in_use)
        old, index.used[1] = index.text, 0
        index = index._replace(text=zeros(max(len(old), 4 * (words + needed)), np.uint64))
        for keys, places in in_use:
            _move_text(old, index, keys, places)
    return index, [
        _from_text(index, *text) if text else Ids(cells_of(column.cast(pl.Int64)), _NO_PLACES)
        for column, text in zip(columns, texts, strict=True)
    ]


def _are_keys(column: pl.Series) -> bool:
    is_empty = column.null_count() == len(column)
    return is_empty or (column.dtype == pl.Int64 and cast(int, column.min()) >= 0)


def _as_bytes(column: pl.Series) -> tuple[Array, Array]:
    """Where each id ends, after where the first begins, and the bytes. An empty cell has none."""
    text = column.cast(pl.String).to_arrow(compat_level=pl.CompatLevel.oldest()).fill_null("")
    _, offsets, content = text.buffers()
    ends = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * text.offset)
    return read_only(ends), read_only(np.frombuffer(content or b"", np.uint8))


def _from_text(index: IdIndex, ends: Array, content: Array) -> Ids:
    keys, places = np.empty(len(ends) - 1, np.int64), np.empty(len(ends) - 1, NUMBER)
    _make_keys(index, index.text.view(np.uint8), ends, content, keys, places)
    return Ids(cells_of(pl.Series(keys)), read_only(places))


@compiled
def _make_keys(
    index: IdIndex, text_bytes: Array, ends: Array, content: Array, keys: Array, places: Array
) -> None:
    for row in range(len(keys)):
        text, place = content[ends[row] : ends[row + 1]], index.used[1]
        keys[row], places[row] = _as_number(text) if len(text) else EMPTY, place
        if keys[row] != -1:
            continue
        end = place + _words_of(len(text))
        if end > len(index.text) or len(text) > _LENGTH_MASK:
            raise IndexError("a compiled loop met more text than it had made room for")
        index.text[end - 1], index.used[1] = 0, end
        copy = text_bytes[place * _WORD_BYTES :]
        for offset in range(len(text)):
            copy[offset] = text[offset]
        hashed = np.uint64(0)
        for word in index.text[place:end]:
            hashed = mix(hashed, word)
        keys[row] = EMPTY | (np.int64(hashed) & ~_LENGTH_MASK) | len(text)


@inlined
def _as_number(text: Array) -> Any:
    """-1 unless the text is just what an integer would be printed as: 007 is not 7."""
    if len(text) > _MOST_DIGITS or (text[0] == _ZERO and len(text) > 1):
        return -1
    number = np.uint64(0)
    for digit in text:
        if not _ZERO <= digit <= _NINE:
            return -1
        number = number * np.uint64(10) + np.uint64(digit - _ZERO)
    return max(np.int64(number), -1)  # from 2**63 it would be negative


@inlined
def _words_of(key_or_length: Any) -> Any:
    return ((key_or_length & _LENGTH_MASK) + _WORD_BYTES - 1) // _WORD_BYTES


@inlined
def _is_same_text(text: Array, place: int, other_place: int, key: int) -> bool:
    is_same = True
    for word in range(_words_of(key)):
        is_same &= text[place + word] == text[other_place + word]
    return is_same


@compiled
def _move_text(old: Array, index: IdIndex, keys: Array, places: Array) -> None:
    for row in range(len(keys)):
        if keys[row] < 0:
            old_place, places[row] = places[row], index.used[1]
            for word in range(_words_of(keys[row])):
                index.text[index.used[1]] = old[old_place + word]
                index.used[1] += 1


@compiled
def _add_all(index: IdIndex, records: Array) -> None:
    for record in records:
        if record.id_key != EMPTY:
            index.add(record)
