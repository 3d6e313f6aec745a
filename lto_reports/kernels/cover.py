"""The best of the intervals that cover each point."""

import numpy as np

from . import LOWEST, Ints


def best_covering(starts: Ints, stops: Ints, ranks: Ints, sizes: Ints, point_count: int) -> tuple[Ints, Ints]:
    """For each point, the highest rank among the intervals [start, stop) over it, and the total size there.

    A point that nothing covers has the rank `LOWEST`. Each interval is cut into aligned blocks of 1, 2, 4, …
    points, at most two of each length, so the cost does not depend on how many intervals overlap.
    """
    best, total = np.full(point_count, LOWEST), np.zeros(point_count, np.int64)
    block_of_point = np.arange(point_count)
    while (live := np.flatnonzero(starts < stops)).size:
        starts, stops, ranks, sizes = starts[live], stops[live], ranks[live], sizes[live]
        left, right = np.flatnonzero(starts & 1), np.flatnonzero(stops & 1)
        blocks, owners = np.concatenate([starts[left], stops[right] - 1]), np.concatenate([left, right])

        block_best = np.full(block_of_point[-1] + 1, LOWEST)
        np.maximum.at(block_best, blocks, ranks[owners])
        block_total = np.zeros_like(block_best)
        np.add.at(block_total, blocks, sizes[owners] * (ranks[owners] == block_best[blocks]))

        rival = block_best[block_of_point]
        total = total * (best >= rival) + block_total[block_of_point] * (rival >= best)
        best = np.maximum(best, rival)
        starts, stops, block_of_point = (starts + 1) >> 1, stops >> 1, block_of_point >> 1
    return best, total
