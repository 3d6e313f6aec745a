"""Gathers a few underlyings' kept rows, refuses the trades that cannot be, and stores the shard."""

from dataclasses import dataclass

import polars as pl

from ..inputs import symbol_key
from ..inputs.findings import Findings
from ..rule531 import evidence
from ..rule531.market import taker_moments
from ..rule531.shard import IS_TRADE
from ..rule531.trades import impossible_trades
from ..rule531.warehouse_tables import RAW_EVENTS
from ..warehouse import Draft, StoredFile
from .books import Books
from .job import Job
from .link import in_order, link
from .replay import Kept
from .spill import Spill

_LOST = "is part of the log missing?"
_UNKNOWN = f"a trade names an unknown order: no earlier order has this id; {_LOST}"
_FAULTS = {
    evidence.UNKNOWN_ORDER: ("order_id", _UNKNOWN),
    evidence.UNKNOWN_TAKER: ("taker_id", _UNKNOWN),
    evidence.OTHER_SYMBOL: (
        "order_id",
        "a trade is not on its resting order's symbol; is one of the two wrong?",
    ),
    evidence.NOT_ON_THE_BOOK: (
        "order_id",
        "a trade names an order that is not on the book: it never rested, or had already left",
    ),
    evidence.BEYOND_ORDER: ("qty", f"a trade is beyond the size left of its resting order; {_LOST}"),
    evidence.BEYOND_TAKER: ("qty", "a trade is beyond the size of its taker; is a trade logged twice?"),
}
_BEYOND_IN_AUCTION = "an auction's trade is beyond the size left of one of its orders"


@dataclass(frozen=True)
class Assembly:
    job: Job
    books: Books
    legs: pl.DataFrame  # see `impossible_trades`
    draft: Draft
    refused: pl.DataFrame  # see `Stream.refused`
    is_whole: bool  # false if rows were lost whose underlying is not known, so that any gap may be theirs


@dataclass(frozen=True)
class Assembled:
    files: dict[str, StoredFile]
    rows: int
    trades: int
    trade_prices: pl.DataFrame  # a typical `trade_price` for each `book` that traded
    findings: Findings


def assemble(assembly: Assembly, work: tuple[int, Kept[Spill]]) -> Assembled:
    number, spills = work
    kept, findings = Kept(*(spill.read() for spill in spills)), Findings()
    faulty = kept.events.filter(pl.col("faults") & sum(_FAULTS) != 0)
    if faulty.height and assembly.is_whole:
        unexplained = _unexplained(faulty, assembly.refused)
        for fault, (column, cause) in _FAULTS.items():
            rows = unexplained.filter(pl.col("faults") & fault != 0)
            findings.refuse_rows(cause, column, assembly.job.located(rows, column))
    if damaged := {*faulty["underlying"], *assembly.refused["underlying"].drop_nulls()}:
        kept = kept._replace(events=kept.events.filter(~pl.col("underlying").is_in(list(damaged))))

    kept = in_order(kept, assembly.books)
    _check_trades(assembly, kept.events, findings.contradictions)
    shard = link(kept, assembly.books)
    tables = {
        "events": shard.events[RAW_EVENTS.names],
        "order-states": shard.order_states,
        "book-snapshots": shard.snapshots,
        "withdrawals": shard.withdrawals,
        # When the away markets are wanted.
        "moments": pl.concat(
            each["book", "ts"] for each in taker_moments(shard, assembly.books.legs)
        ).unique(),
    }
    files = {
        f"{name}-{number}": assembly.draft.write(f"{name}-{number}", rows) for name, rows in tables.items()
    }
    trades = shard.events["event", "book", "price"].filter(IS_TRADE)
    prices = trades.group_by("book").agg(trade_price=pl.col("price").sort().get(pl.len() // 2))
    return Assembled(files, shard.events.height, trades.height, prices, findings)


def _check_trades(assembly: Assembly, events: pl.DataFrame, findings: Findings) -> None:
    beyond = events.filter(pl.col("faults") & evidence.BEYOND_ORDER_IN_AUCTION != 0)
    findings.refuse_rows(_BEYOND_IN_AUCTION, "qty", assembly.job.located(beyond, "qty"))
    known = assembly.books.symbols["key"].cast(pl.Categorical).gather(events["book"])
    others = symbol_key(pl.when(pl.col("book").is_null()).then("symbol").cast(pl.String)).cast(pl.Categorical)
    events = events.with_columns(key=pl.coalesce(known, others))
    for cause, column, trades in impossible_trades(events, assembly.legs):
        findings.refuse_rows(cause, column, assembly.job.located(trades, column))


def _unexplained(rows: pl.DataFrame, refused: pl.DataFrame) -> pl.DataFrame:
    """The rows whose fault is not just that another row, already refused, is missing."""
    rows = rows.cast({"underlying": pl.String})
    rows = rows.join(refused.filter(pl.col("order_id").is_null()), on="underlying", how="anti")
    for column in ("order_id", "taker_id"):
        rows = rows.join(
            refused, left_on=["underlying", column], right_on=["underlying", "order_id"], how="anti"
        )
    return rows.sort("underlying", "seq")
