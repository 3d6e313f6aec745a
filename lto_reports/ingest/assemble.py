"""Gathers a few underlyings' kept rows, refuses the trades that cannot be, and stores the shard."""

from dataclasses import dataclass

import polars as pl

from ..inputs.findings import Findings
from ..rule531 import evidence
from ..rule531.market import taker_moments
from ..rule531.shard import IS_TRADE
from ..rule531.warehouse_tables import RAW_EVENTS
from ..warehouse import Draft, StoredFile
from .books import Books
from .job import Job
from .link import link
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


@dataclass(frozen=True)
class Assembly:
    job: Job
    books: Books
    draft: Draft
    refused: pl.DataFrame  # see `Stream.refused`
    is_whole: bool  # false if rows were lost whose underlying is not known, so that any gap may be theirs


@dataclass(frozen=True)
class Assembled:
    files: dict[str, StoredFile]
    rows: int
    trades: int
    findings: Findings


def assemble(assembly: Assembly, work: tuple[int, Kept[Spill]]) -> Assembled:
    number, spills = work
    kept, findings = Kept(*(spill.read() for spill in spills)), Findings()
    faulty = kept.events.filter(pl.col("faults") != 0)
    if faulty.height and assembly.is_whole:
        unexplained = _unexplained(faulty, assembly.refused)
        for fault, (column, cause) in _FAULTS.items():
            rows = unexplained.filter(pl.col("faults") & fault != 0)
            findings.refuse_rows(cause, column, assembly.job.located(rows, column))
    if damaged := {*faulty["underlying"], *assembly.refused["underlying"].drop_nulls()}:
        kept = kept._replace(events=kept.events.filter(~pl.col("underlying").is_in(list(damaged))))

    shard = link(kept, assembly.books)
    tables = {
        "events": shard.events[RAW_EVENTS.names],
        "order-states": shard.order_states,
        "book-snapshots": shard.snapshots,
        # When the away markets are wanted.
        "moments": pl.concat(
            each["book", "ts"] for each in taker_moments(shard, assembly.books.legs)
        ).unique(),
    }
    files = {
        f"{name}-{number}": assembly.draft.write(f"{name}-{number}", rows) for name, rows in tables.items()
    }
    return Assembled(files, shard.events.height, shard.events.select(IS_TRADE.sum()).item(), findings)


def _unexplained(rows: pl.DataFrame, refused: pl.DataFrame) -> pl.DataFrame:
    """The rows whose fault is not just that another row, already refused, is missing."""
    rows = rows.cast({"underlying": pl.String})
    rows = rows.join(refused.filter(pl.col("order_id").is_null()), on="underlying", how="anti")
    for column in ("order_id", "taker_id"):
        rows = rows.join(
            refused, left_on=["underlying", column], right_on=["underlying", "order_id"], how="anti"
        )
    return rows.sort("underlying", "seq")
