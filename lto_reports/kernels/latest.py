"""The last row of each key."""

import numpy as np

from . import Ints


def group_order(keys: Ints) -> tuple[Ints, Ints]:
    """The rows in order of their non-negative keys, ties as they came, and where each key's run begins."""
    index_bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + index_bits < 64:
        # Sorting plain integers is several times faster than sorting indices by them.
        packed = keys << index_bits
        packed |= np.arange(len(keys))
        packed.sort()
        order, ordered_keys = packed & ((1 << index_bits) - 1), packed >> index_bits
    else:
        order = np.argsort(keys, kind="stable")
        ordered_keys = keys[order]
    begins = np.ones(len(keys), bool)
    np.not_equal(ordered_keys[1:], ordered_keys[:-1], out=begins[1:])
    return order, np.flatnonzero(begins)


def latest_of_each(keys: Ints, times: Ints) -> Ints:
    """The index of each key's row with the greatest time, the last among equals, in ascending order."""
    if not len(keys):
        return np.empty(0, np.int64)
    order, begins = group_order(keys)
    ordered_times, ends = times[order], np.append(begins[1:], len(keys))
    latest = np.maximum.reduceat(ordered_times, begins)
    if np.array_equal(latest, ordered_times[ends - 1]):  # the rows came in order, as they usually do
        return np.sort(order[ends - 1])
    at_latest = ordered_times == np.repeat(latest, ends - begins)
    return np.sort(np.maximum.reduceat(order * at_latest, begins))
