"""Searching a stretch of an array for values that reach a threshold, without visiting those that do not."""

import numpy as np

from . import HIGHEST, Ints


class MaxTree:
    """A binary tree of maxima in heap order. Each method answers many queries at once."""

    def __init__(self, values: Ints) -> None:
        self._height = len(values).bit_length()
        self._leaves = 1 << self._height
        # The padding reaches every threshold, so a search always ends, at the latest just past the values.
        self._tree = np.full(2 * self._leaves, HIGHEST)
        self._tree[self._leaves : self._leaves + len(values)] = values
        for width in (1 << depth for depth in reversed(range(self._height))):
            children = self._tree[2 * width : 4 * width]
            self._tree[width : 2 * width] = np.maximum(children[::2], children[1::2])

    def first_reaching(self, starts: Ints, thresholds: Ints) -> Ints:
        """The first index from each start whose value is at least the threshold, else the array's length."""
        nodes = starts + self._leaves
        open_ = np.arange(len(nodes))
        while (open_ := open_[self._tree[nodes[open_]] < thresholds[open_]]).size:
            following = nodes[open_] + 1
            nodes[open_] = following // (following & -following)  # the largest subtree that begins there
        open_ = np.arange(len(nodes))
        while (open_ := open_[nodes[open_] < self._leaves]).size:
            left = 2 * nodes[open_]
            nodes[open_] = left + (self._tree[left] < thresholds[open_])
        return nodes - self._leaves

    def all_reaching(self, starts: Ints, stops: Ints, thresholds: Ints) -> tuple[Ints, Ints]:
        """Every (query, index) with the index in [start, stop) and its value at least the threshold."""
        queries = np.flatnonzero(starts < stops)
        # Two neighbouring subtrees of this height span any one of the stretches.
        top = min(int((stops - starts).max(initial=0)).bit_length(), self._height)
        queries, nodes = _with_next(queries, (starts[queries] + self._leaves) >> top)
        for height in range(top, -1, -1):
            first = (nodes << height) - self._leaves
            inside = (first < stops[queries]) & (first + (1 << height) > starts[queries])
            queries, nodes = queries[inside], nodes[inside]
            reaching = self._tree[nodes] >= thresholds[queries]
            queries, nodes = queries[reaching], nodes[reaching]
            if height:
                queries, nodes = _with_next(queries, 2 * nodes)
        return queries, nodes - self._leaves


def _with_next(queries: Ints, nodes: Ints) -> tuple[Ints, Ints]:
    return np.repeat(queries, 2), np.stack([nodes, nodes + 1], axis=1).ravel()
