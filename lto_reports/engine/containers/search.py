"""Searching a stretch of an array without visiting the values that cannot match."""

import numpy as np

from ...jit import HIGHEST, Array, inlined


@inlined
def first_above(ascending: Array, start: int, stop: int, value: int) -> int:
    """The first index of the stretch whose value is above this one, else `stop`."""
    while start < stop:
        middle = (start + stop) // 2
        if ascending[middle] > value:
            stop = middle
        else:
            start = middle + 1
    return start


def max_tree(values: Array) -> Array:
    """A binary tree of maxima in heap order, with the values as its second half."""
    leaves = 1 << len(values).bit_length()
    tree = np.full(2 * leaves, HIGHEST)  # so a search ends, at the latest, just past the values
    tree[leaves : leaves + len(values)] = values
    while leaves := leaves // 2:
        children = tree[2 * leaves : 4 * leaves]
        tree[leaves : 2 * leaves] = np.maximum(children[::2], children[1::2])
    return tree


@inlined
def first_at_least(tree: Array, start: int, value: int) -> int:
    """The first index from `start` whose value is at least this one, else the number of values."""
    leaves = len(tree) // 2
    node = leaves + start
    while tree[node] < value:
        node += 1
        node //= node & -node  # the largest subtree that begins there
    while node < leaves:
        node = 2 * node + (tree[2 * node] < value)
    return node - leaves
