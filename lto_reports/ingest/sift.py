"""The first pass over the log: check every row, and set aside all that is not a Standard quote."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..findings import Findings
from ..kernels import HIGHEST, LOWEST, Ints
from ..kernels.latest import group_order
from ..landing import Block, Source, check_source
from ..market.removals import IS_REJECTED_QUOTE
from ..market.vocabulary import IS_QUOTE, IS_TRADE
from .job import PLACED_EVENTS, Job
from .lookup import Lookup, Numbering, id_keys, name_hashes
from .spill import Spill

KEYED_EVENTS = pl.Schema({**PLACED_EVENTS, "order_key": pl.Int64(), "taker_key": pl.Int64()})
REFUSED = pl.Schema({"underlying": pl.String(), "order_id": pl.String()})
TRADED = pl.Schema({"underlying": pl.String(), "symbol": pl.String()})
_MAX_REFUSED_IDS = 10_000


@dataclass(frozen=True)
class Sifted:
    """What one source holds."""

    number: int
    rows_read: int
    blocks: list[Block]
    underlyings: list[str]
    non_quotes: Spill  # KEYED_EVENTS
    traded: pl.DataFrame  # `underlying`, `symbol`
    refused: pl.DataFrame  # `underlying` and `order_id` of damaged rows; a null id stands for any
    seq_spans: pl.DataFrame
    quote_id_spans: pl.DataFrame
    findings: Findings


class _Spans:
    """Proof, where it is cheap, that a column never repeats within an underlying: it only ever rises."""

    def __init__(self) -> None:
        self._batches = [np.empty((4, 0), np.int64)]

    def add(self, underlyings: Ints, values: Ints, rows: Ints) -> None:
        """Take these rows of one batch, which are grouped by underlying."""
        if len(rows):
            underlyings, values = underlyings.take(rows), values.take(rows)
            begins = np.flatnonzero(np.append(True, underlyings[1:] != underlyings[:-1]))
            falls = np.append(False, values[1:] <= values[:-1])
            falls[begins] = False
            low, high = np.minimum.reduceat(values, begins), np.maximum.reduceat(values, begins)
            self._batches.append(
                np.stack([underlyings[begins], low, high, np.logical_or.reduceat(falls, begins)])
            )

    def add_unproven(self, underlyings: Ints) -> None:
        distinct = np.flatnonzero(np.bincount(underlyings))
        self._batches.append(np.stack([distinct, *np.broadcast_arrays(LOWEST, HIGHEST, 1, distinct)[:3]]))

    def finish(self, names: list[str]) -> pl.DataFrame:
        number, low, high, falls = np.concatenate(self._batches, axis=1)
        underlying = pl.Series(names, dtype=pl.String).gather(number)
        return merge_spans(
            pl.DataFrame({"underlying": underlying, "low": low, "high": high, "proven": falls == 0})
        )


def merge_spans(spans: pl.DataFrame) -> pl.DataFrame:
    """One span for each underlying, proven if its pieces are, and do not overlap."""
    underlying = pl.col("underlying")
    overlaps = (underlying == underlying.shift()) & (pl.col("low") <= pl.col("high").shift())
    return (
        spans.sort("underlying", "low")
        .with_columns(pl.col("proven") & ~overlaps.fill_null(False))
        .group_by("underlying")
        .agg(pl.col("low").min(), pl.col("high").max(), pl.col("proven").all())
    )


def sift(job: Job, numbered: tuple[int, Source]) -> Sifted:
    number, source = numbered
    findings, writer = Findings(), job.writer(KEYED_EVENTS)
    underlyings, mpids, hashes = Numbering(), Numbering(), Lookup(name_hashes)
    seq_spans, id_spans = _Spans(), _Spans()
    blocks, rows_read = [], 0
    traded, refused = TRADED.to_frame(), REFUSED.to_frame()

    for checked in check_source(source, job.scratch, findings):
        rows = checked.rows
        rows_read += checked.rows_read
        if checked.refused.height:
            refused = _bounded(pl.concat([refused, checked.refused.cast(REFUSED)]))
        if rows.is_empty():
            continue
        blocks.append(checked.block)
        mpids(rows["mpid"])
        is_quote = rows.select(IS_QUOTE).to_series().to_numpy()

        underlying = underlyings(rows["underlying"])
        order = group_order(underlying)
        seq_spans.add(underlying, rows["seq"].to_numpy(), order)
        quotes = order[is_quote.take(order)]
        if (ids := _as_numbers(rows["order_id"])) is not None:
            id_spans.add(underlying, ids, quotes)
        else:
            id_spans.add_unproven(underlying.take(quotes))

        others = rows[np.flatnonzero(~is_quote)]
        scope = hashes(others["underlying"])
        writer.add(
            others.with_columns(
                source=number,
                order_key=id_keys(others["order_id"], scope),
                taker_key=id_keys(others["taker_id"], scope),
            )
        )
        new = others.filter(IS_TRADE).select(TRADED.names()).unique().cast(TRADED)
        traded = pl.concat([traded, new]).unique()
        _doubt_rejects(job, others, findings)

    unlisted = {mpid for mpid in mpids.names if mpid and mpid not in job.reference.member_of_mpid}
    findings.doubt("MPIDs that are not in members, and so get no rows", unlisted)
    names = [str(name) for name in underlyings.names]
    spans = seq_spans.finish(names), id_spans.finish(names)
    return Sifted(number, rows_read, blocks, names, writer.finish(), traded, refused, *spans, findings)


def _as_numbers(ids: pl.Series) -> Ints | None:
    numbers = ids.cast(pl.Int64, strict=False)
    return numbers.fill_null(0).to_numpy() if numbers.null_count() == ids.null_count() else None


def _bounded(refused: pl.DataFrame) -> pl.DataFrame:
    if refused.height > _MAX_REFUSED_IDS:
        refused = refused.with_columns(order_id=pl.lit(None, pl.String))
    return refused.unique()


def _doubt_rejects(job: Job, events: pl.DataFrame, findings: Findings) -> None:
    if job.reference.terms.rejects_cancel_quotes:
        unexplained = events.select("event", "type", "reason", "underlying").filter(
            IS_REJECTED_QUOTE, pl.col("reason").is_null()
        )
        findings.doubt(
            "classes that are not in classes, whose rejects without a reason were judged by the defaults",
            set(unexplained["underlying"].unique()) - set(job.reference.classes),
        )
