"""Names and ids as numbers, at a few nanoseconds a row."""

from collections.abc import Callable, Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..kernels import LOWEST, Ints

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # odd, so multiplying by it loses nothing


class Lookup:
    """Translates a categorical column into integers, by calling `translate` once on each distinct name."""

    def __init__(self, translate: Callable[[pl.Series], pl.Series]) -> None:
        self._translate = translate
        self._by_code = np.array([LOWEST])  # the last cell is for null
        # Polars reuses the codes once no categorical is left, so hold one.
        self._pin = pl.Series([""], dtype=pl.Categorical)
        self.examples = np.empty(0, np.int64)  # a row for each of the latest names to be translated

    def __call__(self, names: pl.Series) -> Ints:
        physical = names.to_physical().fill_null(2**32 - 1).to_numpy()
        codes = physical.view(np.int32).astype(np.int64)  # null is now -1
        missing = int(codes.max(initial=0)) + 2 - len(self._by_code)
        if missing > 0:
            self._by_code = np.insert(self._by_code, -1, np.full(missing, LOWEST))
        values = self._by_code.take(codes)
        if (unseen := np.flatnonzero(values == LOWEST)).size:
            row_of_code = np.full(len(self._by_code), -1)
            row_of_code[codes[unseen]] = unseen
            new = np.flatnonzero(row_of_code >= 0)
            self.examples = row_of_code[new]
            self._by_code[new] = self._translate(names.gather(self.examples).cast(pl.String)).to_numpy()
            values[unseen] = self._by_code.take(codes.take(unseen))
        return values


class Numbering(Lookup):
    """Numbers names from zero as they are met."""

    def __init__(self) -> None:
        super().__init__(self._number)
        self.names = pl.Series(dtype=pl.String)

    def _number(self, names: pl.Series) -> pl.Series:
        self.names = pl.concat([self.names, names], rechunk=True)
        return pl.int_range(len(self.names) - len(names), len(self.names), eager=True)


def name_hashes(names: pl.Series) -> pl.Series:
    return names.hash().reinterpret(signed=True)


def id_keys(ids: pl.Series, underlying_hashes: Ints) -> Ints:
    """A 64-bit key for each id within its underlying, the same whether its file had it as text or a number.

    Different ids may share a key, so keys only choose rows to keep. The ids themselves decide the rest.
    """
    numbers = ids.cast(pl.UInt64, strict=False)
    if numbers.null_count() > ids.null_count():
        numbers = numbers.fill_null(ids.cast(pl.String).hash())
    keys: Ints = (numbers.fill_null(0).to_numpy() * _GOLDEN_RATIO).view(np.int64)
    keys += underlying_hashes
    return keys


def with_keys(events: pl.DataFrame, underlying_hashes: Ints) -> pl.DataFrame:
    """Add `order_key` and `taker_key`."""
    return events.with_columns(
        order_key=id_keys(events["order_id"], underlying_hashes),
        taker_key=id_keys(events["taker_id"], underlying_hashes),
    )


class KeySet:
    """A set of keys, for asking about many that are mostly not in it."""

    _SLOTS_PER_KEY = 16

    def __init__(self, keys: Iterable[Ints]) -> None:
        self._keys = np.concatenate([*keys, [LOWEST]])
        self._keys.sort()
        self._mask = (1 << (len(self._keys) * self._SLOTS_PER_KEY).bit_length()) - 1
        self._maybe: NDArray[np.bool_] = np.zeros(self._mask + 1, bool)
        self._maybe[self._slots(self._keys)] = True

    def find(self, keys: Ints) -> Ints:
        """The indices of the keys that are in the set."""
        likely = np.flatnonzero(self._maybe.take(self._slots(keys)))
        nearest = self._keys.take(np.searchsorted(self._keys, keys[likely]), mode="clip")
        return likely[np.flatnonzero(nearest == keys[likely])]

    def _slots(self, keys: Ints) -> Ints:
        return (keys >> 24) & self._mask
