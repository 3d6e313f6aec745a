"""The last step: gather a few underlyings' kept rows in order, link and check them, and store the shard."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ..inputs.doubts import Doubt
from ..inputs.findings import Findings
from ..kernels.latest import group_order
from ..market.identity import link_orders
from ..market.removals import mark_removals
from ..market.snapshots import leg_moments, taker_moments
from ..market.vocabulary import IS_TRADE
from ..tables.inputs import EVENTS
from ..tables.warehouse import RAW_EVENTS
from ..warehouse import Draft, StoredFile
from .books import Books
from .consistency import inconsistencies, stale_orders
from .job import PLACED_EVENTS, Job
from .lookup import Lookup
from .named import traded_keys
from .spill import Spill


@dataclass(frozen=True)
class Assembly:
    job: Job
    books: Books
    draft: Draft
    trade_date: date
    refused: pl.DataFrame  # see `Sifted.refused`
    whole: bool  # false if rows were lost whose underlying is not known, so that any gap may be theirs
    has_repeats: bool


@dataclass(frozen=True)
class Assembled:
    events: StoredFile
    moments: StoredFile  # each `book` and `ts` at which the away markets are wanted
    trades: int
    findings: Findings


def assemble(assembly: Assembly, work: tuple[int, Spill, Spill]) -> Assembled:
    number, non_quotes, quotes = work
    events = _in_order(assembly, non_quotes, quotes)
    events = _linked(assembly, events)

    findings = Findings()
    for cause, column, rows in inconsistencies(events):
        if rows.height and assembly.whole:
            findings.refuse_rows(
                cause, column, assembly.job.located(_unexplained(rows, assembly.refused), column)
            )
    findings.doubt(
        Doubt.OLD_ORDERS,
        stale_orders(events, assembly.trade_date)["underlying"].unique(),
    )
    if left_out := findings.damaged_underlyings | set(assembly.refused["underlying"].drop_nulls()):
        events = _linked(assembly, events.filter(~pl.col("underlying").is_in(list(left_out))))

    moments = taker_moments(events)
    moments = pl.concat(frame["book", "ts"] for frame in (moments, leg_moments(moments, assembly.books.legs)))
    return Assembled(
        events=assembly.draft.write(f"events-{number}", events[RAW_EVENTS.names]),
        moments=assembly.draft.write(f"moments-{number}", moments.unique()),
        trades=events.select(IS_TRADE.sum()).item(),
        findings=findings,
    )


def _in_order(assembly: Assembly, non_quotes: Spill, quotes: Spill) -> pl.DataFrame:
    rows = non_quotes.read()
    traded = pl.Series([False]).new_from_index(0, rows.height)
    traded.scatter(traded_keys(non_quotes).find(rows["order_key"].to_numpy()), True)
    rows = assembly.books.assign(rows).filter(
        pl.col("book").is_not_null() | pl.col("symbol").is_null() | traded
    )
    events = pl.concat([rows[*PLACED_EVENTS, "book"], assembly.books.assign(quotes.read())])
    if assembly.has_repeats:
        events = events.unique(EVENTS.names, keep="first")
    rank = Lookup(lambda names: names.rank("dense"))(events["underlying"])
    by_seq = events["seq"].arg_sort().to_numpy()
    return events[by_seq[group_order(rank[by_seq])]]


def _linked(assembly: Assembly, events: pl.DataFrame) -> pl.DataFrame:
    events = link_orders(events.with_columns(at=pl.int_range(pl.len())))
    return mark_removals(events, assembly.job.reference, assembly.books.strategy_books)


def _unexplained(rows: pl.DataFrame, refused: pl.DataFrame) -> pl.DataFrame:
    """The rows whose fault is not just that another row, already refused, is missing."""
    rows = rows.cast({"underlying": pl.String})
    rows = rows.join(refused.filter(pl.col("order_id").is_null()), on="underlying", how="anti")
    for column in ("order_id", "taker_id"):
        rows = rows.join(
            refused, left_on=["underlying", column], right_on=["underlying", "order_id"], how="anti"
        )
    return rows.sort("at")
