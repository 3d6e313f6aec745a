"""The market as each response that traded found it: Rule 531(a)(1)(ii)(A) and (B), and (b)(1)(ii).

Ruling: "at the time of the execution" means as the first response found the market. That is the book just
before the response's own row, and the away quotes that `away` says it finds.
"""

from collections.abc import Callable

import polars as pl

from ..contract.column import SHARES_PER_CONTRACT
from ..jit import Record, inlined
from ..tables.warehouse import BBO_SNAPSHOTS, QUOTE_COLUMNS
from .excerpt import IS_TRADE_WITH_A_RESPONSE, Excerpt
from .prices import BUY, SELL, price_and_size


@inlined
def set_own_quotes(snapshot: Record, bids: Record, offers: Record) -> None:
    """Rule 531(a)(1)(ii)(A): the BBO is each side's best display price, with the total size shown there.

    A strategy's implied price takes each leg's best book price instead, hidden orders included, with the size
    of the displayed orders that are ranked there.
    """
    snapshot.bid_price, snapshot.bid_size = price_and_size(BUY, bids.best_shown_rank, bids.size_at_best_shown)
    snapshot.ask_price, snapshot.ask_size = price_and_size(
        SELL, offers.best_shown_rank, offers.size_at_best_shown
    )
    snapshot.ranked_bid_price, snapshot.ranked_bid_size = price_and_size(
        BUY, bids.best_rank, bids.size_at_best
    )
    snapshot.ranked_ask_price, snapshot.ranked_ask_size = price_and_size(
        SELL, offers.best_rank, offers.size_at_best
    )


def taker_moments(log: Excerpt) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each `book` with the `seq` and system time `ts` of each response that traded there; and those on
    strategies again, once for each leg, with `book` now the leg's."""
    moments = (
        log.events.lazy()
        .filter(IS_TRADE_WITH_A_RESPONSE)
        .select("book", "taker_row")
        .unique(maintain_order=True)
        .collect()
        .select("book", log.look_up("seq", "taker_row"), ts=log.look_up("system_ts", "taker_row"))
        .with_row_index("moment")
    )
    return moments, moments.join(log.legs, on="book").drop("book").rename({"leg_book": "book"})


def bbo_snapshots(log: Excerpt, abbo_at: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """A series has its BBO and ABBO. A strategy's Complex BBO is the better of its own book and the price
    implied by its legs' book prices and the stock's NBBO; its Complex ABBO is the net of its legs' ABBOs.

    `abbo_at` gives the ABBO of each `book` at a time, `ts`.
    """
    moments, on_legs = (
        frame.join(log.snapshots, on=["book", "seq"], how="left") for frame in taker_moments(log)
    )
    away = abbo_at(pl.concat(frame["book", "ts"] for frame in (moments, on_legs)))
    legs_away = on_legs.with_columns(away.slice(moments.height))
    legs_here = legs_away.with_columns(
        pl.when(leg_type="stock").then(name).otherwise(f"ranked_{name}") for name in QUOTE_COLUMNS
    )
    market = _prefixed("own", moments).hstack(_prefixed("away", away.head(moments.height)))
    for prefix, quotes in (("implied", legs_here), ("net", legs_away)):
        market = market.join(_prefixed(prefix, _net_prices(quotes)), on="moment", how="left")

    is_strategy = log.is_strategy(pl.col("book"))
    return market.with_columns(
        **{f"bbo_{name}": value for name, value in _better_of("own", "implied").items()},
        **{
            f"abbo_{name}": pl.when(is_strategy).then(f"net_{name}").otherwise(f"away_{name}")
            for name in QUOTE_COLUMNS
        },
    ).select(BBO_SNAPSHOTS.names)


def _net_prices(legs: pl.DataFrame) -> pl.DataFrame:
    """The net bid is the sum of ratio × bid over the legs bought, less ratio × ask over the legs sold, and
    the ask is the mirror. A stock's ratio is in shares. The size is the least of the legs' size ÷ ratio.

    The sum is exact; then a bid is rounded down and an ask up. A side that some leg lacks is empty.
    """
    bought = pl.col("leg_side") == "buy"
    shares = pl.col("ratio") * pl.when(leg_type="stock").then(1).otherwise(SHARES_PER_CONTRACT)
    terms, sums = dict[str, pl.Expr](), []
    for side, other in (("bid", "ask"), ("ask", "bid")):
        price = pl.when(bought).then(f"{side}_price").otherwise(-pl.col(f"{other}_price"))
        size = pl.when(bought).then(f"{side}_size").otherwise(f"{other}_size")
        terms |= {f"{side}_price": price.cast(pl.Int128) * shares, f"{side}_size": size // pl.col("ratio")}

        exact, quoted = pl.col(f"{side}_price").sum(), pl.col(f"{side}_price").null_count() == 0
        rounded = (exact if side == "bid" else exact + (SHARES_PER_CONTRACT - 1)) // SHARES_PER_CONTRACT
        sums += [
            pl.when(quoted).then(rounded.cast(pl.Int64)),
            pl.when(quoted).then(pl.col(f"{side}_size").min()),
        ]
    return legs.select("moment", **terms).group_by("moment").agg(sums)


def _better_of(*prefixes: str) -> dict[str, pl.Expr]:
    """The best of the quotes whose columns have these prefixes. Sizes add where the prices are equal."""
    columns = {}
    for side, best_of in (("bid", pl.max_horizontal), ("ask", pl.min_horizontal)):
        best = best_of(f"{prefix}_{side}_price" for prefix in prefixes)
        sizes = (
            pl.when(pl.col(f"{each}_{side}_price") == best).then(f"{each}_{side}_size") for each in prefixes
        )
        columns[f"{side}_price"] = best
        columns[f"{side}_size"] = pl.when(best.is_not_null()).then(pl.sum_horizontal(sizes))
    return columns


def _prefixed(prefix: str, quotes: pl.DataFrame) -> pl.DataFrame:
    return quotes.rename({name: f"{prefix}_{name}" for name in QUOTE_COLUMNS})
