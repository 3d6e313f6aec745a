"""A strategy's prices from its legs'."""

import polars as pl

from .vocabulary import keenness

SHARES_PER_CONTRACT = 100


def net_prices(legs: pl.DataFrame) -> pl.DataFrame:
    """The net bid and ask of each `moment`, from one row for each of its legs with that leg's quote."""
    bought = pl.col("leg_side") == "buy"
    shares = pl.col("ratio") * pl.when(pl.col("leg_type") == "stock").then(1).otherwise(SHARES_PER_CONTRACT)
    terms, sums = {}, []
    for side, other in (("bid", "ask"), ("ask", "bid")):
        price = pl.when(bought).then(f"{side}_price").otherwise(-pl.col(f"{other}_price"))
        terms[f"{side}_price"] = price.cast(pl.Int128) * shares
        terms[f"{side}_size"] = pl.when(bought).then(f"{side}_size").otherwise(f"{other}_size") // pl.col(
            "ratio"
        )

        exact, quoted = pl.col(f"{side}_price").sum(), pl.col(f"{side}_price").null_count() == 0
        # Integer division rounds down, which suits the bid. The ask is rounded up.
        rounded = (exact if side == "bid" else exact + (SHARES_PER_CONTRACT - 1)) // SHARES_PER_CONTRACT
        sums += [
            pl.when(quoted).then(rounded.cast(pl.Int64)),
            pl.when(quoted).then(pl.col(f"{side}_size").min()),
        ]
    return legs.select("moment", **terms).group_by("moment").agg(sums)


def better_of(first: str, second: str) -> dict[str, pl.Expr]:
    """The better of two quotes whose columns have these prefixes. Sizes add where the prices are equal."""
    columns = {}
    for side in ("bid", "ask"):
        buys = pl.lit(side == "bid")
        prices = [pl.col(f"{prefix}_{side}_price") for prefix in (first, second)]
        best = keenness(pl.max_horizontal(keenness(price, buys) for price in prices), buys)
        sizes = (
            pl.when(price == best).then(f"{prefix}_{side}_size")
            for prefix, price in zip((first, second), prices, strict=True)
        )
        columns[f"{side}_price"] = best
        columns[f"{side}_size"] = pl.when(best.is_not_null()).then(pl.sum_horizontal(sizes))
    return columns
