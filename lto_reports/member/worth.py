"""What a missed trade was worth: how much size the member could have had, and that size's edge."""

from collections import Counter

import polars as pl

from ..contract.column import DOLLARS, SHARES_PER_CONTRACT

ABBO_COLUMNS = ("abbo_bid_price", "abbo_ask_price")


def edge_dollars(price: str, size: pl.Expr) -> pl.Expr:
    """The taker's gain against the ABBO's midpoint, on taking `size` from a resting order on `side`.

    Null if the ABBO is not usable: it lacks a side, or is crossed.
    """
    bid, ask, paid = (pl.col(name).cast(DOLLARS) for name in (*ABBO_COLUMNS, price))
    # The shares are halved in place of the prices, whose midpoint can lie on half a tick.
    to_a_buyer = (bid + ask - 2 * paid) * (SHARES_PER_CONTRACT // 2) * size
    return pl.when(bid <= ask).then(pl.when(side="sell").then(to_a_buyer).otherwise(-to_a_buyer))


def share_out(claims: pl.DataFrame) -> pl.Series:
    """The size that each row gets when, in turn, it takes what is left of its `order` and of its `response`.

    Those two columns are numbers. The order has `display_size` to give, and the response wants
    `unfilled_size`.
    """
    sizes = claims.select(size=pl.min_horizontal("display_size", "unfilled_size")).to_series()
    # Only a row that has its order or its response in common with another depends on what came before.
    contested = (claims["order"].is_duplicated() | claims["response"].is_duplicated()).arg_true()
    taken, spent, shares = Counter[int](), Counter[int](), []
    for order, response, offered, wanted in claims[
        contested, ["order", "response", "display_size", "unfilled_size"]
    ].iter_rows():
        share = max(0, min(offered - taken[order], wanted - spent[response]))
        taken[order] += share
        spent[response] += share
        shares.append(share)
    return sizes.scatter(contested, pl.Series(shares, dtype=sizes.dtype))
