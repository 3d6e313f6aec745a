"""Gathers a few underlyings' kept rows, refuses the trades that cannot be, and stores the shard."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..compiled import EMPTY, Array, as_array, compiled
from ..compiled.search import first_above
from ..inputs.findings import Findings
from ..rule531 import evidence
from ..rule531.market import taker_moments
from ..rule531.shard import IS_TRADE, IS_TRADE_OUTSIDE_AUCTION, Shard
from ..rule531.warehouse_tables import BOOK_SNAPSHOTS, ORDER_STATES, RAW_EVENTS
from ..warehouse import Draft, StoredFile
from .books import Books
from .job import Job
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


def link(kept: Kept[pl.DataFrame], books: Books) -> Shard:
    """Number the rows, and drop what the whole day now shows that no report needs."""
    events = books.assign(kept.events).sort("underlying", "seq")
    order_row, taker_row = (_rows_of(events, events, f"{part}_seq") for part in ("order", "taker"))
    is_needed = events["book"].is_not_null() | _flagged(events, order_row.drop_nulls().append(taker_row))
    renumbered = is_needed.cum_sum().cast(pl.Int64) - 1
    events = events.with_columns(
        row=renumbered, order_row=renumbered.gather(order_row), taker_row=renumbered.gather(taker_row)
    ).filter(is_needed)

    trades = events.select(pl.col("order_row", "taker_row").filter(IS_TRADE_OUTSIDE_AUCTION))
    states = kept.order_states.with_columns(order_row=_rows_of(events, kept.order_states, "order_seq"))
    states = states.filter(_flagged(events, trades["order_row"]).gather(states["order_row"]))
    took = _flagged(events, trades["taker_row"]).gather(_rows_of(events, kept.snapshots, "seq"))
    snapshots = books.assign(kept.snapshots.filter(took).rename({"key": "symbol"}))
    return Shard(
        events[*RAW_EVENTS.names, "row"],
        states[ORDER_STATES.names].sort("order_row", "seq", maintain_order=True),
        snapshots[BOOK_SNAPSHOTS.names].drop_nulls("book").unique(["book", "seq"], maintain_order=True),
    )


def _rows_of(events: pl.DataFrame, wanted: pl.DataFrame, seq: str) -> pl.Series:
    """Where the sorted `events` have each `underlying` and `seq` that is wanted. A join is far slower."""
    runs = events["underlying"].rle().struct.unnest()
    run = (
        wanted["underlying"]
        .to_physical()
        .replace_strict(
            runs["value"].to_physical(), range(1, runs.height + 1), default=0, return_dtype=pl.Int64
        )
    )
    ends = np.append([0, 0], runs["len"].cum_sum().cast(pl.Int64))
    rows = np.empty(wanted.height, np.int64)
    _search_runs(as_array(events["seq"]), ends, as_array(run), as_array(wanted[seq]), rows)
    return pl.Series(rows).replace(EMPTY, None)


@compiled
def _search_runs(seqs: Array, ends: Array, runs: Array, wanted: Array, rows: Array) -> None:
    """Run 0 is empty, and stands for any underlying that has no events."""
    for index, seq in enumerate(wanted):
        start, stop = ends[runs[index]], ends[runs[index] + 1]
        row = stop if seq == EMPTY else first_above(seqs, start, stop, seq - 1)
        rows[index] = row if row < stop and seqs[row] == seq else EMPTY


def _flagged(events: pl.DataFrame, rows: pl.Series) -> pl.Series:
    flags = np.zeros(events.height, bool)
    flags[rows.drop_nulls().to_numpy()] = True
    return pl.Series(flags)


def _unexplained(rows: pl.DataFrame, refused: pl.DataFrame) -> pl.DataFrame:
    """The rows whose fault is not just that another row, already refused, is missing."""
    rows = rows.cast({"underlying": pl.String})
    rows = rows.join(refused.filter(pl.col("order_id").is_null()), on="underlying", how="anti")
    for column in ("order_id", "taker_id"):
        rows = rows.join(
            refused, left_on=["underlying", column], right_on=["underlying", "order_id"], how="anti"
        )
    return rows.sort("underlying", "seq")
