"""The orders on one side of a book, arranged so that the best is found without visiting the others.

Each order has a place in its side's binary tree, and each place knows the best of those below it. A change
only marks the places above it as stale: most sides are never asked for their best, and pay next to nothing.

Every order has two ranks, one for where it stands and one for where it is shown. A higher rank is better.
"""

import numpy as np

from . import EMPTY, Record, inlined
from .records import NONE, Records, append, count, new_list

# `rank_limit` is at least the side's best rank, and is always up to date.
SIDE_FIELDS = {"rank_limit": np.int64, "root": np.int32, "places": np.int32, "first_vacant": np.int32}


def new_places() -> Records:
    own = dict.fromkeys(("rank", "shown_rank"), np.int64) | {"shown_size": np.int32, "is_stale": np.bool_}
    links = dict.fromkeys(("parent", "left", "right", "next_vacant"), np.int32)
    below = dict.fromkeys(("best_rank", "size_at_best", "best_shown_rank", "size_at_best_shown"), np.int64)
    places = new_list(**own, **links, **below)
    places.items["best_rank"][NONE] = places.items["best_shown_rank"][NONE] = EMPTY
    return places


@inlined
def take_place(places: Records, side: Record) -> int:
    number: int = side.first_vacant
    if number != NONE:
        side.first_vacant = places.items[number].next_vacant
        return number
    place, number = append(places), count(places)
    side.places += 1
    if side.places == 1:
        side.root = number
        return number
    # The tree stays balanced: after its first, the bits of the count spell the way to the new place.
    bit, place.parent = 1, side.root
    while 4 * bit <= side.places:
        bit *= 2
    while bit > 1:
        above = places.items[place.parent]
        place.parent = above.right if side.places & bit else above.left
        bit //= 2
    if side.places & 1:
        places.items[place.parent].right = number
    else:
        places.items[place.parent].left = number
    return number


@inlined
def set_place(places: Records, side: Record, number: int, rank: int, shown_rank: int, size: int) -> None:
    place = places.items[number]
    place.rank, place.shown_rank, place.shown_size = rank, shown_rank, size
    side.rank_limit = max(side.rank_limit, rank)
    while number != NONE and not places.items[number].is_stale:
        places.items[number].is_stale = True
        number = places.items[number].parent


@inlined
def vacate_place(places: Records, side: Record, number: int) -> None:
    set_place(places, side, number, EMPTY, EMPTY, 0)
    places.items[number].next_vacant, side.first_vacant = side.first_vacant, number


@inlined
def has_rank(places: Records, side: Record, rank: int) -> bool:
    """Whether any order of the side has this rank or a better one."""
    return bool(side.rank_limit >= rank and top(places, side).best_rank >= rank)


@inlined
def top(places: Records, side: Record) -> Record:
    """The side's best ranks, `EMPTY` if it has none, each with the total size there."""
    number = side.root
    while places.items[number].is_stale:
        place = places.items[number]
        left, right = places.items[place.left], places.items[place.right]
        if left.is_stale or right.is_stale:
            number = place.left if left.is_stale else place.right
            continue
        place.best_rank, place.size_at_best = place.rank, place.shown_size
        place.best_shown_rank, place.size_at_best_shown = place.shown_rank, place.shown_size
        for below in (left, right):
            place.best_rank, place.size_at_best = better(
                place.best_rank, place.size_at_best, below.best_rank, below.size_at_best
            )
            place.best_shown_rank, place.size_at_best_shown = better(
                place.best_shown_rank,
                place.size_at_best_shown,
                below.best_shown_rank,
                below.size_at_best_shown,
            )
        place.is_stale, number = False, place.parent
    side.rank_limit = places.items[side.root].best_rank
    return places.items[side.root]


@inlined
def better(rank: int, size: int, other_rank: int, other_size: int) -> tuple[int, int]:
    """The higher rank with its size. Sizes add where the ranks are equal."""
    best = max(rank, other_rank)
    return best, size * (rank == best) + other_size * (other_rank == best)
