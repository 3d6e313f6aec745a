"""Finds an id that passes to another symbol or side. The replay forgets an order that has left the book, so
in a log whose ids do not simply rise, every new order's id is set aside, in buckets where equal ids meet."""

import polars as pl

from ..inputs import symbol_key
from ..inputs.findings import Findings
from .books import Books
from .job import PLACED_EVENTS, Job
from .spill import Spill

_COLUMNS = ["underlying", "order_id", "seq", "symbol", "side", "source", "row"]
IDS = pl.Schema({"bucket": pl.UInt8()} | {name: PLACED_EVENTS[name] for name in _COLUMNS})
_REUSED = "an order repeats the id of one on another symbol or side; ids must be unique within an underlying"


def ids_of(orders: pl.DataFrame) -> pl.DataFrame:
    """For one stream alone, since another process may hash differently."""
    return orders[_COLUMNS].with_columns(bucket=pl.col("order_id").cast(pl.String).hash() % 256)


def check_ids(job: Job, books: Books, ids: Spill) -> Findings:
    """It is damage only where one of the two symbols can reach a report."""
    orders, findings = ids.read(), Findings()
    same_id = ["underlying", "order_id"]
    orders = orders.filter(orders["order_id"].is_duplicated()).sort(*same_id, "seq")
    orders = books.assign(orders).with_columns(key=symbol_key(pl.col("symbol").cast(pl.String)))
    reused = orders.filter(
        *(pl.col(name) == pl.col(name).shift() for name in same_id),
        pl.any_horizontal(pl.col(name) != pl.col(name).shift() for name in ("key", "side")),
        pl.col("book").is_not_null() | pl.col("book").shift().is_not_null(),
    )
    findings.refuse_rows(_REUSED, "order_id", job.located(reused.sort("source", "row"), "order_id"))
    return findings
