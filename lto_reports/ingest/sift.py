"""The first pass over the log: check every row, and set aside all that is not a Standard quote."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..inputs import Block, Source, check_source
from ..inputs.doubts import Doubt
from ..inputs.findings import Findings
from ..market.removals import IS_REJECTED_QUOTE
from ..market.vocabulary import IS_QUOTE, IS_TRADE
from .job import PLACED_EVENTS, Job
from .lookup import Numbering, name_hashes, with_keys
from .rising import Rising
from .spill import Spill, pack, spilled
from .stream import Batch, Stream
from .symbols import PAIRS, Pairs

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
    mpids: set[str]
    non_quotes: Spill  # KEYED_EVENTS
    quotes: Spill | None  # those that matter, if no other source bears on them; None if it was not streamed
    pairs: Spill
    traded: pl.DataFrame  # `underlying`, `symbol`
    refused: pl.DataFrame  # `underlying` and `order_id` of damaged rows; a null id stands for any
    seq_spans: pl.DataFrame
    quote_id_spans: pl.DataFrame
    findings: Findings

    def pieces(self, most_rows: int) -> Iterator["Sifted"]:
        """Runs of its blocks, so that even a text file is read again by several tasks."""
        for run in pack({index: block.rows for index, block in enumerate(self.blocks)}, most_rows):
            blocks = [self.blocks[index] for index in run]
            yield replace(self, blocks=blocks, rows_read=sum(block.rows for block in blocks))


def sift(job: Job, numbered: tuple[int, Source]) -> Sifted:
    number, source = numbered
    findings, writer, stream = Findings(), job.writer(KEYED_EVENTS), Stream.open(job, number, source)
    underlyings, mpids, pairs = Numbering(), Numbering(), Pairs()
    seqs, quote_ids = Rising(), Rising()
    blocks, rows_read = [], 0
    traded, refused = TRADED.to_frame(), REFUSED.to_frame()

    for checked in check_source(source, job.scratch, findings):
        rows = checked.rows
        rows_read += checked.rows_read
        if checked.refused.height:
            refused = _bounded(pl.concat([refused, checked.refused.cast(REFUSED)]))
        if rows.is_empty():
            continue
        blocks.append(checked.keep())
        is_quote = rows.select(IS_QUOTE).to_series().to_numpy()
        underlying, mpid = underlyings(rows["underlying"]), mpids(rows["mpid"])
        symbol = pairs.add(rows, underlying)

        seqs.add(underlying, rows["seq"].to_numpy())
        ids = rows["order_id"].cast(pl.Int64, strict=False)
        if ids.null_count() == rows["order_id"].null_count():
            quote_ids.add(underlying[is_quote], ids.filter(is_quote).to_numpy())
        else:
            quote_ids.add_unordered(underlying[is_quote])

        scope, others = name_hashes(underlyings.names).to_numpy().take(underlying), np.flatnonzero(~is_quote)
        non_quotes = with_keys(rows[others], scope[others]).with_columns(source=number)
        writer.add(non_quotes)
        new = non_quotes["event", *TRADED].filter(IS_TRADE).drop("event").unique().cast(TRADED)
        traded = pl.concat([traded, new]).unique()
        _doubt_rejects(job, non_quotes, findings)

        if stream and seqs.everywhere:
            stream.add(Batch(rows, is_quote, non_quotes, scope, symbol, pairs.symbols.names, mpid))
        else:
            stream = None

    senders = set(mpids.names.drop_nulls())
    findings.doubt(Doubt.UNLISTED_MPIDS, senders - set(job.reference.member_of_mpid))
    return Sifted(
        number=number,
        rows_read=rows_read,
        blocks=blocks,
        underlyings=underlyings.names.to_list(),
        mpids=senders,
        non_quotes=writer.finish(),
        quotes=stream.finish() if stream else None,
        pairs=spilled(job.spill(PAIRS, "source"), pairs.finish(underlyings.names, number)),
        traded=traded,
        refused=refused,
        seq_spans=seqs.spans(underlyings.names),
        quote_id_spans=quote_ids.spans(underlyings.names),
        findings=findings,
    )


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
            Doubt.UNLISTED_CLASSES,
            set(unexplained["underlying"].unique()) - set(job.reference.classes),
        )
