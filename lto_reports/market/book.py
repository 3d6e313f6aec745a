"""Each resting order's size and prices through its life. Nothing is replayed: a state spans many rows."""

import polars as pl

from ..kernels import HIGHEST
from .vocabulary import BOOK_PRICE, DISPLAY_PRICE, IS_REPRICE, IS_TRADE, RESTS, of

ON_A_BOOK = RESTS & pl.col("book").is_not_null()


def order_states(events: pl.DataFrame, orders: pl.Expr = ON_A_BOOK) -> pl.DataFrame:
    """One row for each change to each of the `orders`, sorted by order and then by time.

    Order `order_at` has `size` left, at `book_price` and `display_price`, for the rows after `at` up to and
    including `until_at`. It is on the book only where the size is above zero and that range is not empty.
    """
    chosen = events.select("qty", "book", "removed_at", chosen=orders.fill_null(False))
    qty, event = pl.col("qty"), pl.col("event")
    no_price = pl.lit(None, pl.Int64)

    def changes(rows: pl.Expr, order: str, size: pl.Expr, *, priced: bool) -> pl.LazyFrame:
        return (
            events.lazy()
            .filter(rows)
            .filter(of(chosen, "chosen", order))
            .select(
                "at",
                order_at=order,
                change=size,
                book_price=BOOK_PRICE if priced else no_price,
                display_price=DISPLAY_PRICE if priced else no_price,
            )
        )

    takes_on_own_symbol = IS_TRADE & (pl.col("book") == of(chosen, "book", "taker_at"))
    order_at, size = pl.col("order_at"), pl.col("change").cum_sum()
    is_entry = pl.col("at") == order_at
    next_change = pl.when(order_at.shift(-1) == order_at).then(pl.col("at").shift(-1))
    return (
        pl.concat(
            [
                changes(orders, "at", qty, priced=True),
                changes(IS_REPRICE, "order_at", pl.lit(0, pl.Int64), priced=True),
                changes(IS_TRADE, "order_at", -qty, priced=False),
                changes(takes_on_own_symbol, "taker_at", -qty, priced=False),
                changes(
                    event == "cancel", "order_at", -qty.fill_null(of(chosen, "qty", "order_at")), priced=False
                ),
            ]
        )
        .sort(order_at * 2**32 + pl.col("at"))
        .select(
            "order_at",
            "at",
            # Each order's first row is its own entry, so running over all orders at once is safe.
            pl.col("book_price", "display_price").forward_fill(),
            size=size - pl.when(is_entry).then(size - pl.col("change")).forward_fill(),
            until_at=pl.min_horizontal(next_change, of(chosen, "removed_at", "order_at"), HIGHEST),
        )
        .collect(engine="in-memory")
    )


def state_before(states: pl.DataFrame, rows: pl.DataFrame, order: str, before: str) -> pl.DataFrame:
    """For each of `rows`, the last state that the order in column `order` took before the row in `before`."""
    keys = states.select(pl.col("order_at") * 2**32 + pl.col("at")).to_series()
    wanted = rows.select(pl.col(order) * 2**32 + pl.col(before)).to_series()
    return states[keys.search_sorted(wanted, "left") - 1]
