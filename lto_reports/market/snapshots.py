"""The market as each order that traded found it."""

import polars as pl

from ..tables.warehouse import BBO_SNAPSHOTS, RAW_EVENTS
from .best import QUOTE_COLUMNS, best_away, best_displayed, best_ranked
from .book import order_states
from .strategies import better_of, net_prices
from .vocabulary import IS_CONTINUOUS_TRADE, of

_NOT_NEEDED = ("network_ts", "underlying", "symbol", "order_id", "taker_id", "mpid", "client_ref", "reason")
EVENT_COLUMNS = [name for name in RAW_EVENTS.names if name not in _NOT_NEEDED]


def taker_moments(events: pl.DataFrame) -> pl.DataFrame:
    """Each `book` with each order that took liquidity there: its row `at`, `seq` and system time `ts`."""
    return (
        events.lazy()
        .filter(IS_CONTINUOUS_TRADE, pl.col("order_at").is_not_null())
        .select("book", at="taker_at")
        .drop_nulls()
        .unique(maintain_order=True)
        .collect()
        .with_columns(of(events, "seq", "at"), ts=of(events, "system_ts", "at"))
    )


def leg_moments(moments: pl.DataFrame, legs: pl.DataFrame) -> pl.DataFrame:
    """The moments on strategies, once for each leg, with `book` now the leg's."""
    return moments.join(legs, on="book").drop("book").rename({"leg_book": "book"})


def snapshots(events: pl.DataFrame, away_quotes: pl.DataFrame, legs: pl.DataFrame) -> pl.DataFrame:
    """`BBO_SNAPSHOTS` for one shard."""
    states = order_states(events)
    moments = taker_moments(events).with_row_index("moment")
    on_legs = leg_moments(moments, legs)

    away = best_away(away_quotes, pl.concat(frame.select("book", "ts") for frame in (moments, on_legs)))
    legs_away, legs_here = away.slice(moments.height), best_ranked(events, states, on_legs)
    legs_here = legs_here.select(
        pl.when(on_legs["leg_type"] == "stock").then(legs_away[name]).otherwise(name).alias(name)
        for name in QUOTE_COLUMNS
    )

    market = moments.hstack(_named("own", best_displayed(events, states, moments)))
    market = market.hstack(_named("away", away.head(moments.height)))
    for prefix, quotes in (("implied", legs_here), ("net", legs_away)):
        market = market.join(_named(prefix, net_prices(on_legs.hstack(quotes))), on="moment", how="left")

    is_strategy = pl.col("book").is_in(legs["book"].implode())
    return market.with_columns(
        **{f"bbo_{name}": value for name, value in better_of("own", "implied").items()},
        **{
            f"abbo_{name}": pl.when(is_strategy).then(f"net_{name}").otherwise(f"away_{name}")
            for name in QUOTE_COLUMNS
        },
    ).select(BBO_SNAPSHOTS.names)


def _named(prefix: str, quotes: pl.DataFrame) -> pl.DataFrame:
    return quotes.rename({name: f"{prefix}_{name}" for name in QUOTE_COLUMNS})
