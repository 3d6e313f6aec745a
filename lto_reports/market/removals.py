"""When an order leaves the book by another message's doing: a replacement, a rejected one, or a purge."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import polars as pl

from ..kernels import HIGHEST
from ..kernels.latest import group_order
from ..rule531.reference import DayReference
from ..tables.declaration import TICKS_PER_DOLLAR
from .vocabulary import IS_ORDER, IS_QUOTE, LANE, ints

TECHNICAL_REASONS = ["negative_price", "max_price", "increment", "negative_size", "min_size"]
_CENT = TICKS_PER_DOLLAR // 100
_COARSE_FROM = 3 * TICKS_PER_DOLLAR
_STEPS = {"penny_all": (_CENT, _CENT), "penny": (_CENT, 5 * _CENT), "nickel": (5 * _CENT, 10 * _CENT)}

IS_REJECTED_QUOTE = (pl.col("event") == "reject") & pl.col("type").eq_missing("quote")


def mark_removals(events: pl.DataFrame, reference: DayReference, strategy_books: pl.Series) -> pl.DataFrame:
    """Add `removed_at` to linked events."""
    sent = events.select(
        "at", "event", "type", "book", "side", "symbol",
        sender=pl.col("underlying").rle_id().cast(pl.Int64) * 2**32 + _number("mpid"),
    )  # fmt: skip
    replaces_quote = IS_QUOTE
    if reference.terms.rejects_cancel_quotes:
        replaces_quote |= pl.col("at").is_in(_technical_rejects(events, reference, strategy_books).implode())
    ends = [
        events.select("event", "order_at", by="at").filter(IS_ORDER).select("order_at", "by").drop_nulls(),
        _replacements(sent.filter(replaces_quote, pl.col("book").is_not_null())),
        *_purges(sent),
    ]
    removed_at = np.full(events.height, HIGHEST)
    np.minimum.at(removed_at, *ints(pl.concat(ends), "order_at", "by"))
    return events.with_columns(removed_at=pl.Series(removed_at).replace(HIGHEST, None))


def _number(column: str) -> pl.Expr:
    return pl.col(column).to_physical().cast(pl.Int64)


def _replacements(quotes: pl.DataFrame) -> pl.DataFrame:
    """Each Standard quote with the next of the same MPID, symbol and side."""
    mpid = pl.col("sender") % 2**32
    at, slot = ints(quotes, "at", LANE * (mpid.max() + 1) + mpid)
    order = group_order(slot)
    at, slot = at[order], slot[order]
    followed = slot[:-1] == slot[1:]
    return pl.DataFrame({"order_at": at[:-1][followed], "by": at[1:][followed]})


def _purges(sent: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each Standard quote with the next purge that reaches it, for each way of narrowing a purge."""
    purges = sent.filter(pl.col("event") == "purge")
    quotes = sent.filter(IS_QUOTE, pl.col("sender").is_in(purges["sender"].implode()))
    for by_symbol, by_side in product((False, True), repeat=2):
        alike = purges.filter(
            pl.col("symbol").is_not_null() == by_symbol, pl.col("side").is_not_null() == by_side
        )
        if alike.height:
            scope = ["sender", *["book"] * by_symbol, *["side"] * by_side]
            yield (
                quotes.select(*scope, order_at="at")
                .join_asof(
                    alike.select(*scope, by="at"),
                    left_on="order_at",
                    right_on="by",
                    by=scope,
                    strategy="forward",
                    check_sortedness=False,  # both are in row order
                )
                .select("order_at", "by")
                .drop_nulls()
            )


def _technical_rejects(events: pl.DataFrame, reference: DayReference, strategy_books: pl.Series) -> pl.Series:
    """The rows of rejected Standard quotes that still cancel the quote before them (Rule 517.02)."""
    classes = pl.DataFrame(
        [
            (underlying, *_STEPS[rules.increments], rules.max_price, rules.min_quote_size)
            for underlying, rules in reference.classes.items()
        ],
        schema={"underlying": events["underlying"].dtype}
        | dict.fromkeys(("fine_step", "coarse_step", "max_price", "min_size"), pl.Int64),
        orient="row",
    )
    price = pl.col("price")
    step = pl.when(price < _COARSE_FROM).then("fine_step").otherwise("coarse_step").fill_null(_CENT)
    bad_price = (price < 0) | (price > pl.col("max_price")) | (price % step != 0)
    bad_size = pl.col("qty") < pl.col("min_size").fill_null(1)
    inferred = bad_size | (bad_price & ~pl.col("book").is_in(strategy_books.implode()))
    reason = pl.col("reason")
    return (
        events.filter(IS_REJECTED_QUOTE)
        .join(classes, on="underlying", how="left")
        .filter(pl.when(reason.is_null()).then(inferred).otherwise(reason.is_in(TECHNICAL_REASONS)))
        .get_column("at")
    )
