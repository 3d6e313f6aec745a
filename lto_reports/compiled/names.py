"""Names and ids as integers, which is how a loop can compare them."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import cast

import numpy as np
import polars as pl

from . import EMPTY, Array, as_array, compiled
from .records import NONE, NUMBER, Records, find_or_add, has_room, lengthened, mix, new_index, with_room

_NOT_MET, _JUST_MET = 0, -1
_MOST_DIGITS = 19  # all numbers this long fit 64 bits
_ZERO, _NINE = b"09"


class Lookup:
    """Turns a categorical column into integers from 0. `translate` is asked once about each name.

    Null is 0.
    """

    def __init__(self, translate: Callable[[pl.Series], Sequence[int] | pl.Series]) -> None:
        self._translate = translate
        self._by_code = np.ones(1, np.int32)  # each integer plus one; null's is first
        # Polars reuses the codes once no categorical is left, so hold one.
        self._pin = pl.Series([""], dtype=pl.Categorical)

    def __call__(self, names: pl.Series) -> Array:
        codes = as_array(names.to_physical(), empty=2**32 - 1).view(np.int32)  # null is now -1
        self._by_code = lengthened(self._by_code, codes.max(initial=0) + 2)
        found, new_rows = np.empty(len(codes), NUMBER), np.empty(len(codes), NUMBER)
        new_rows = new_rows[: _look_up(codes, self._by_code, found, new_rows)]
        if len(new_rows):
            self._by_code[codes[new_rows] + 1] = np.asarray(self._translate(names[new_rows])) + 1
            _look_up(codes, self._by_code, found, new_rows)
        return found


class Numbering(Lookup):
    """Numbers names as they are met."""

    def __init__(self) -> None:
        super().__init__(self._number)
        self.names: list[str | None] = [None]

    def _number(self, names: pl.Series) -> range:
        self.names += names.to_list()
        return range(len(self.names) - len(names), len(self.names))


class PairNumbering:
    """Numbers pairs of numbers as they are met. A pair with `NONE` in it is `NONE`."""

    def __init__(self) -> None:
        self._pairs = new_index()

    def __call__(self, firsts: Array, seconds: Array) -> Array:
        numbers, done = np.empty(len(firsts), NUMBER), 0
        while done < len(numbers):
            self._pairs = with_room(self._pairs, 1)
            done = _number_pairs(firsts, seconds, done, self._pairs, numbers)
        return numbers


@compiled
def _number_pairs(firsts: Array, seconds: Array, start: int, pairs: Records, numbers: Array) -> int:
    for row in range(max(start, 0), len(numbers)):
        if not has_room(pairs, 1):
            return row
        first, second = firsts[row], seconds[row]
        numbers[row] = NONE if first == NONE or second == NONE else find_or_add(pairs, first, second)
    return len(numbers)


@compiled
def _look_up(codes: Array, by_code: Array, found: Array, new_rows: Array) -> int:
    """Returns how many names are new. `new_rows` then has one row of each."""
    new_names = 0
    for row in range(len(codes)):
        index = NUMBER(codes[row] + 1)
        found[row] = by_code[index] - 1
        if by_code[index] == _NOT_MET:
            by_code[index], new_rows[new_names] = _JUST_MET, row
            new_names += 1
    return new_names


@cache
def _zeros(length: int) -> Array:
    return np.full(length, 0, np.int64)


def split_ids(ids: pl.Series) -> tuple[Array, Array]:
    """Each id as the number that it ends in, and a hash of the rest. An empty id's number is `EMPTY`.

    An id that is only a number has the hash 0, whether its file had it as text or as an integer.
    """
    if ids.dtype == pl.Int64 and cast(int, ids.min() or 0) >= 0:
        return as_array(ids), _zeros(1 << len(ids).bit_length())[: len(ids)]
    numbers, hashes = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64)
    text = ids.cast(pl.String).fill_null("").to_arrow(compat_level=pl.CompatLevel.oldest())
    _, offsets, content = text.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * text.offset)
    content = np.frombuffer(content or b"", np.uint8)
    offsets.flags.writeable = content.flags.writeable = False
    _split_text(offsets, content, numbers, hashes)
    numbers.flags.writeable = False
    return numbers, hashes


@compiled
def _split_text(offsets: Array, content: Array, numbers: Array, hashes: Array) -> None:
    for row in range(len(numbers)):
        start, end = offsets[row], offsets[row + 1]
        digits_start, number, weight = end, np.uint64(0), np.uint64(1)
        while digits_start > max(start, end - _MOST_DIGITS) and _ZERO <= content[digits_start - 1] <= _NINE:
            digits_start -= 1
            number += np.uint64(content[digits_start] - _ZERO) * weight
            weight *= np.uint64(10)
        while digits_start < end - 1 and content[digits_start] == _ZERO:  # 007 is not 7
            digits_start += 1
        rest = np.uint64(2 * (digits_start == end))  # nor is A the same as A0
        for index in range(start, digits_start):
            rest = mix(rest, content[index])
        if np.int64(number) == EMPTY:  # one number of 19 digits wraps around to this
            number, rest = np.uint64(0), ~rest
        # A bit is left free, so that a small number can be added to the hash without overflow.
        numbers[row], hashes[row] = np.int64(number) if end > start else EMPTY, np.int64(rest) >> 1
