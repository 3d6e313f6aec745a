"""Which order an id means."""

import numpy as np
import polars as pl

from ..kernels.latest import group_order
from .vocabulary import IS_ORDER, ints


def link_orders(events: pl.DataFrame) -> pl.DataFrame:
    """Add `order_at` and `taker_at`: the latest earlier order with the row's `order_id` and `taker_id`.

    For an order, `order_at` is therefore the one that it cancels and replaces.
    """
    scoped = events.with_columns(scope=pl.col("underlying").rle_id())
    mentions = (
        pl.concat(
            scoped.select("at", "scope", id=column, defines=defines, slot=slot).drop_nulls("id")
            for slot, (column, defines) in enumerate((("order_id", IS_ORDER), ("taker_id", pl.lit(False))))
        )
        .sort("at")
        .with_row_index("index")
    )
    names = mentions.group_by("scope", "id").agg(name=pl.col("index").min())
    mentions = mentions.join(names, on=["scope", "id"], how="left", maintain_order="left")

    name, at, defines, slot = ints(mentions, "name", "at", "defines", "slot")
    order = group_order(name)
    name, at, defines, slot = name[order], at[order], defines[order], slot[order]
    latest = np.roll(np.maximum.accumulate(np.where(defines, np.arange(len(at)), 0)), 1)
    found = (name[latest] == name) & (defines[latest] == 1) & (at[latest] < at)

    links = np.full((2, events.height), -1)
    links[slot[found], at[found]] = at[latest[found]]
    return events.with_columns(
        pl.Series(column, rows).replace(-1, None)
        for column, rows in zip(("order_at", "taker_at"), links, strict=True)
    )
