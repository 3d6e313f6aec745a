"""The orders on one side of a book, arranged so that the best is found without visiting the others.

Each order's record is a node in its side's binary tree, and each node knows the best of those below it. A
change only marks the nodes above it as stale: most sides are never asked for their best, and pay little.

An order has two ranks, for where it stands and for where it is shown. Higher is better, and `EMPTY` is none.
"""

from typing import Any

import numpy as np

from . import EMPTY, Array, Record, inlined
from .records import NONE, NUMBER, Records, append, count

# `rank_limit` is never below the side's best rank, so it can rule an order out while the tree is stale.
SIDE_FIELDS = {"rank_limit": np.int64, "root": NUMBER, "nodes": NUMBER, "first_vacant": NUMBER}
ORDER_FIELDS = {
    "rank": np.int64,
    "shown_rank": np.int64,
    "shown_size": np.int32,
    "next_vacant": NUMBER,
    "is_stale": bool,
}


def new_nodes() -> Array:
    """By order. They are apart from the orders' records because they are far less often read."""
    links = [(name, NUMBER) for name in ("parent", "left", "right")]
    below = [
        (name, np.int64) for name in ("best_rank", "size_at_best", "best_shown_rank", "size_at_best_shown")
    ]
    return np.array([(NONE, NONE, NONE, EMPTY, 0, EMPTY, 0)], np.dtype(links + below, align=True))


@inlined
def take_record(orders: Records, nodes: Array, side: Record) -> int:
    """The number of a record for a new order of this side."""
    number: int = side.first_vacant
    if number != NONE:
        side.first_vacant = orders.items[number].next_vacant
        return number
    append(orders)
    number = count(orders)
    side.nodes += 1
    if side.nodes == 1:
        side.root = number
        return number
    # The tree stays balanced: after its first, the bits of the count spell the way to the new node.
    bit, parent = 1, side.root
    while 4 * bit <= side.nodes:
        bit *= 2
    while bit > 1:
        parent = nodes[parent].right if side.nodes & bit else nodes[parent].left
        bit //= 2
    nodes[number].parent = parent
    if side.nodes & 1:
        nodes[parent].right = number
    else:
        nodes[parent].left = number
    return number


@inlined
def give_up_record(orders: Records, side: Record, number: int) -> None:
    orders.items[number].key = EMPTY
    orders.items[number].next_vacant, side.first_vacant = side.first_vacant, number


@inlined
def set_ranks(
    orders: Records, nodes: Array, side: Record, number: int, rank: int, shown_rank: int, size: int
) -> None:
    order = orders.items[number]
    order.rank, order.shown_rank, order.shown_size = rank, shown_rank, size
    side.rank_limit = max(side.rank_limit, rank)
    while number != NONE and not orders.items[number].is_stale:
        orders.items[number].is_stale = True
        number = nodes[number].parent


@inlined
def has_rank(orders: Records, nodes: Array, side: Record, rank: int) -> bool:
    """Whether any order of the side has this rank or a better one."""
    return bool(side.rank_limit >= rank and top(orders, nodes, side).best_rank >= rank)


@inlined
def top(orders: Records, nodes: Array, side: Record) -> Record:
    """The side's best ranks, each with the total size shown there."""
    number = side.root
    while orders.items[number].is_stale:
        order, node = orders.items[number], nodes[number]
        if orders.items[node.left].is_stale or orders.items[node.right].is_stale:
            number = node.left if orders.items[node.left].is_stale else node.right
            continue
        best, best_shown = (
            (order.rank, np.int64(order.shown_size)),
            (order.shown_rank, np.int64(order.shown_size)),
        )
        for below in (nodes[node.left], nodes[node.right]):
            best = better(best, below.best_rank, below.size_at_best)
            best_shown = better(best_shown, below.best_shown_rank, below.size_at_best_shown)
        node.best_rank, node.size_at_best = best
        node.best_shown_rank, node.size_at_best_shown = best_shown
        order.is_stale, number = False, node.parent
    side.rank_limit = nodes[side.root].best_rank
    return nodes[side.root]


@inlined
def better(so_far: tuple[int, Any], rank: int, size: int) -> tuple[int, Any]:
    """The higher rank with its size. Sizes add where the ranks are equal."""
    best = max(so_far[0], rank)
    return best, so_far[1] * (so_far[0] == best) + size * (rank == best)
