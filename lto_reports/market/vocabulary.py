"""The rules' words, as expressions over events."""

import polars as pl

from ..kernels import Ints

_event, _type = pl.col("event"), pl.col("type")

IS_ORDER = _event == "order"
IS_TRADE = _event == "trade"
IS_REPRICE = _event == "reprice"
IS_QUOTE = IS_ORDER & _type.eq_missing("quote")  # a Standard quote
IS_CONTINUOUS_TRADE = IS_TRADE & _type.ne_missing("auction")
IS_BUY = pl.col("side") == "buy"
IS_DISPLAYED = pl.col("displayed").fill_null(True)
IS_PASSIVE = pl.col("passive").fill_null(False) | pl.col("tif").is_in(["opg", "aoc"])
RESTS = IS_ORDER & pl.col("price").is_not_null() & (pl.col("qty") > 0) & pl.col("tif").is_in(["day", "gtc"])

BOOK_PRICE = pl.coalesce("book_price", "price")
DISPLAY_PRICE = pl.coalesce("display_price", BOOK_PRICE)

# One side of one book, as a number. An order's rivals on the other side are in `LANE ^ 1`.
LANE = pl.col("book") * 2 + IS_BUY.cast(pl.Int64)


def keenness(price: pl.Expr, buys: pl.Expr = IS_BUY) -> pl.Expr:
    """The price, negated for a seller, so that on either side higher is keener."""
    return pl.when(buys).then(price).otherwise(-price)


def of(events: pl.DataFrame, column: str, rows: str) -> pl.Expr:
    """`column` of the events whose row numbers are in the column `rows`."""
    return pl.lit(events[column]).gather(pl.col(rows))


def ints(frame: pl.DataFrame, *columns: str | pl.Expr) -> list[Ints]:
    """Columns without nulls, as arrays for the kernels."""
    exprs = (pl.col(column) if isinstance(column, str) else column for column in columns)
    chosen = frame.select(expr.cast(pl.Int64).alias(str(index)) for index, expr in enumerate(exprs))
    return [column.to_numpy() for column in chosen]
