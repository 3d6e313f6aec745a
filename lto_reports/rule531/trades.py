"""What must be true of a trade and the two orders that it names, in an auction or outside one.

A trade is between opposite sides of one symbol, within both orders' limits and sizes. For a complex order
that legs in, its limit applies to the strategy's row, and its side on each leg follows from `leg_side`.
"""

from collections.abc import Iterator

import polars as pl

from .event import EVERY_EVENT
from .excerpt import IS_TRADE
from .prices import is_through_the_limit

_ROLES = {"order_id": "order_row", "taker_id": "taker_row"}
_IS_LEG = pl.col("ratio").is_not_null()


def impossible_trades(events: pl.DataFrame, legs: pl.DataFrame) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """Each cause, with the column that shows it and the trades that have it.

    `events` has `key`, its symbol in one spelling, and for a trade the `order_row` and `taker_row` in it.
    `legs` has the `strategy` and the `key` of each leg, spelled so, with its `leg_side` and `ratio`.
    """
    trades = events.with_row_index("trade").filter(IS_TRADE)
    parties = pl.concat(_party(events, trades, role) for role in _ROLES)
    is_own = pl.col("key") == pl.col("strategy")
    others = parties.filter(~is_own).join(legs, on=["strategy", "key"], how="left")
    parties = pl.concat([parties.filter(is_own), others], how="diagonal").sort("trade")
    side = pl.when(pl.col("leg_side") == "sell").then(1 - pl.col("side")).otherwise("side")
    parties = parties.with_columns(
        is_party=is_own | _IS_LEG,
        side_here=side,
        is_outside=is_own & is_through_the_limit(pl.col("side"), pl.col("price"), pl.col("limit")),
        is_beyond=pl.col("qty").cum_sum().over("order", "key")
        > pl.col("size") * pl.col("ratio").fill_null(1),
    )

    def where(is_broken: pl.Expr) -> pl.DataFrame:
        return events[parties.filter(is_broken)["trade"].unique(maintain_order=True)]

    is_party, trade = pl.col("is_party"), pl.col("trade")
    for role in _ROLES:
        cause = "a trade names an order for another symbol: neither this series nor a strategy that has it"
        yield cause, role, where(~is_party & (pl.col("role") == role))
    same_side = (trade == trade.shift()) & (pl.col("side_here") == pl.col("side_here").shift())
    yield (
        "both orders of a trade are on the same side",
        "taker_id",
        where(same_side & is_party & is_party.shift()),
    )
    cause = "a trade is outside the limit of one of its orders; are the sides or the prices mapped wrongly?"
    yield cause, "price", where(pl.col("is_outside"))
    cause = "an order's trades add up to more than its size; is a trade logged twice?"
    yield cause, "qty", where(is_party & pl.col("is_beyond"))


def _party(events: pl.DataFrame, trades: pl.DataFrame, role: str) -> pl.DataFrame:
    trades = trades.select("trade", "key", "price", "qty", order=_ROLES[role], role=pl.lit(role)).drop_nulls(
        "order"
    )
    orders = events.select(strategy="key", side=EVERY_EVENT.side, limit="price", size="qty")[trades["order"]]
    return trades.hstack(orders)
