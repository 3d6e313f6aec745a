"""Proves that a log never had an id, in fixed memory.

The replay forgets an order that has left the book, and to cancel such an order is normal. So each order also
sets one bit, chosen by its id. Ids can share a bit, so on a very large day some unknown ids pass for known,
but never the reverse: about one in four, in a log of 20 million orders. That only chooses the words of a
refusal, or spares a warning.
"""

from typing import Any, NamedTuple

import numpy as np

from ...jit import Array, inlined, with_inlined_methods
from .records import mix, zeros

_BITS = 1 << 26
_RUN_BITS = 9  # so many neighbouring ids share a cache line


@with_inlined_methods
class SeenIds(NamedTuple):
    bits: Array
    highest: Array  # by underlying, of the ids that are numbers

    def mark(self, key: int, underlying: int) -> None:
        word, bit = place_of(key, underlying)
        self.bits[word] |= bit
        self.highest[underlying] = max(self.highest[underlying], key)

    def may_have(self, key: int, underlying: int) -> bool:
        word, bit = place_of(key, underlying)
        return bool(key <= self.highest[underlying] and self.bits[word] & bit)


def new_seen_ids() -> SeenIds:
    return SeenIds(zeros(_BITS // 64, np.uint64), np.zeros(0, np.int64))


@inlined
def place_of(key: int, underlying: int) -> tuple[Any, np.uint64]:
    start = mix(np.uint64(underlying) << np.uint64(40), key >> _RUN_BITS) >> np.uint64(32)
    index = (start + np.uint64(key & ((1 << _RUN_BITS) - 1))) & np.uint64(_BITS - 1)
    return index >> np.uint64(6), np.uint64(1) << (index & np.uint64(63))
