"""What a trade was worth to its taker, estimated against the middle of the away markets."""

import polars as pl

from ...contract.column import SHARES_PER_CONTRACT, TICKS_PER_DOLLAR
from .scale import Array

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


def amounts_of(rows: pl.DataFrame, size: Array) -> dict[str, Array]:
    """What these sizes come to, by each row's `in_strategies` and, if it has one, `edge_half_cents`."""
    in_strategies, edge = rows["in_strategies"].to_numpy(), rows["edge_half_cents"].fill_null(0).to_numpy()
    if int(abs(edge).max(initial=0)) * int(size.sum()) >= 2**63 - 1:
        edge = edge.astype(object)  # Python's integers, since a sum might pass 64 bits
    return {"contracts": size * ~in_strategies, "strategies": size * in_strategies, "half_cents": edge * size}


def is_unpriced(rows: pl.DataFrame) -> Array:
    """1 for each row that has no usable ABBO, and 0 for the others."""
    return rows["edge_half_cents"].is_null().cast(pl.Int64).to_numpy()
