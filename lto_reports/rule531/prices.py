"""Which of two prices is better, and when one reaches another.

These are plain arithmetic, so that the replay applies them to numbers and Polars applies them to columns.
"""

from typing import Any

from ..compiled import EMPTY, inlined
from ..contract.v1 import SIDES

BUY, SELL = map(SIDES.index, ("buy", "sell"))
ANY_RANK = EMPTY + 1  # what a market order reaches


@inlined
def rank(side: Any, price: Any) -> Any:
    """A price, signed so that higher is better on either side. The rank of a rank is the price again."""
    return price * (1 - 2 * side)


@inlined
def opposite(side: Any) -> Any:
    return 1 - side


@inlined
def worst_rank_reached(side: Any, limit_price: Any) -> Any:
    """An order is priced at or through those on the other side whose book price has this rank or better."""
    return rank(opposite(side), limit_price)


@inlined
def price_and_size(side: int, best_rank: int, size: int) -> tuple[int, int]:
    """One side of a BBO. A side with no interest has an empty price and an empty size."""
    return (EMPTY, EMPTY) if best_rank == EMPTY else (rank(side, best_rank), size)
