"""What a trade was worth to its taker, estimated against the middle of the away markets."""

import polars as pl

from ..compiled import HIGHEST, Array
from ..rule531.market import SHARES_PER_CONTRACT
from ..tables.declaration import TICKS_PER_DOLLAR

ABBO_COLUMNS = ("abbo_bid_price", "abbo_ask_price")
HALF_CENTS_PER_DOLLAR = 200  # a midpoint can lie on half a tick, which is half a cent on a contract


def edge_half_cents(price: str) -> pl.Expr:
    """For one contract or strategy, taken from a resting order on `side` at this price.

    Null if the ABBO is not usable: it lacks a side, or is crossed.
    """
    bid, ask, paid = (pl.col(name).to_physical().cast(pl.Int64) for name in (*ABBO_COLUMNS, price))
    to_a_buyer = (bid + ask - 2 * paid) * (
        HALF_CENTS_PER_DOLLAR * SHARES_PER_CONTRACT // (2 * TICKS_PER_DOLLAR)
    )
    return pl.when(bid <= ask).then(pl.when(side="sell").then(to_a_buyer).otherwise(-to_a_buyer))


def worth_half_cents(edges: pl.Series, sizes: pl.Series) -> Array:
    """Each edge times its size, or 0 with no edge. As Python's integers, if a sum might pass 64 bits."""
    each, size = edges.fill_null(0).to_numpy(), sizes.to_numpy()
    fits = int(abs(each).max(initial=0)) * int(size.sum()) < HIGHEST
    worth: Array = (each if fits else each.astype(object)) * size
    return worth
