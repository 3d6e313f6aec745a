"""Which of two prices is better, and when one reaches another.

Most of these are plain arithmetic, so that they apply both to one row and to a table of rows.
"""

from typing import Any

from ..contract.v1 import SIDES
from ..jit import EMPTY, choose, inlined
from .event import MARKET, Event

BUY, SELL = map(SIDES.index, ("buy", "sell"))
ANY_RANK = EMPTY + 1  # below the rank of every price


@inlined
def rank(side: Any, price: Any) -> Any:
    """A bid's price, or an offer's negated, so that higher is better on either side.

    Applied to a rank, it gives the price back.
    """
    return price * (1 - 2 * side)


@inlined
def opposite(side: Any) -> Any:
    return 1 - side


@inlined
def worst_rank_reached(order: Event) -> Any:
    """An order reaches the prices on the other side that have this rank or a better one. A market order
    reaches them all, and any other reaches those that its own price is at or through."""
    return choose(order.type == MARKET, ANY_RANK, rank(opposite(order.side), order.price))


@inlined
def is_through_the_limit(side: Any, price: Any, limit_price: Any) -> Any:
    """Whether a buyer would pay more than its limit, or a seller get less."""
    return rank(side, price) > rank(side, limit_price)


@inlined
def better(so_far: tuple[int, Any], rank: int, size: int) -> tuple[int, Any]:
    """The higher rank with its size. Sizes add where the ranks are equal."""
    best = max(so_far[0], rank)
    return best, so_far[1] * (so_far[0] == best) + size * (rank == best)


@inlined
def price_and_size(side: int, best_rank: int, size: int) -> tuple[int, int]:
    """One side of a BBO. A side with no interest has an empty price and an empty size."""
    return (EMPTY, EMPTY) if best_rank == EMPTY else (rank(side, best_rank), size)
