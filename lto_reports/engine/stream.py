"""One task: the files that share underlyings, checked and replayed from first row to last."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..compiled import HIGHEST
from ..inputs import Source, check_source, gaps
from ..inputs.doubts import Doubt
from ..inputs.findings import Findings
from ..plausibility.log_tally import LogCounter, LogTally
from ..rule531.book_state import REPLACES_ITS_LIKE, THROUGH_THE_LIMIT
from ..rule531.event import CANCEL, ORDER, PURGE, QUOTE, REJECT, Event
from ..rule531.rejects import NO_REASON
from ..rule531.shard import IS_TRADE
from .cancelled_ids import CancelledIds
from .encoder import Encoder
from .job import Job
from .replay import KEPT, Kept, Replay
from .reused_ids import IDS, ids_of
from .sequence import OutOfOrderError, Sequence
from .sorting import SortedLog
from .spill import Spill, SpillWriter

REFUSED = pl.Schema({"underlying": pl.String(), "order_id": pl.String()})
TRADED = pl.Schema({"underlying": pl.String(), "symbol": pl.String()})
_MOST_REFUSED_IDS = 10_000
_REPRICED_TOO_FAR = "a reprice puts the order through its own limit"


@dataclass(frozen=True)
class Stream:
    """What one stream held."""

    underlyings: list[str]
    mpids: list[str]
    kept: Kept[Spill]
    ids: Spill  # see `reused_ids`
    pairs: pl.DataFrame  # see `Sequence.pairs`
    traded: pl.DataFrame  # TRADED
    refused: pl.DataFrame  # `underlying` and `order_id` of damaged rows; a null id stands for any
    rows_by_location: Counter[str]
    tally: LogTally
    seq_runs: pl.DataFrame  # see `gaps`
    repeated_rows: int
    cancels: Counter[bool]  # with purges, by whether they have a network time; only if a report needs that
    was_sorted: bool
    replays: int
    findings: Findings


def replay_stream(job: Job, sources: dict[int, Source]) -> Stream:
    """An engine's own log takes one pass. A pass that finds more to do starts again, and does it."""
    landed, encoder = (
        _LandedLog(sources),
        Encoder(job.reference, job.legs, cancel_qty_is_left=job.cancel_qty_is_left),
    )
    in_order: SortedLog | None = None
    lists_ids, missed, replays = False, None, 0
    while True:
        attempt = _Pass(job, encoder, missed, lists_ids)
        replays += 1
        try:
            attempt.run(in_order or landed)
        except OutOfOrderError:
            in_order = SortedLog(job, landed)
        except _IdFellError:
            lists_ids = True
        else:
            if missed is not None or (missed := attempt.replay.missed()) is None:
                break

    findings, mpids = landed.findings, list(filter(None, encoder.mpids.names))
    findings.doubt(Doubt.UNLISTED_MPIDS, set(mpids) - set(job.reference.member_of_mpid))
    judged_by_class = {str(encoder.underlyings.names[number]) for number in attempt.judged_by_class}
    findings.doubt(Doubt.UNLISTED_CLASSES, judged_by_class - set(job.reference.classes))
    findings.doubt(Doubt.OLD_ORDERS, attempt.sequence.with_old_orders)
    findings.merge(attempt.findings)
    attempt.cancelled_ids.report(job, findings)
    unknown_cancels = attempt.cancelled_ids.unknown_by_underlying
    return Stream(
        underlyings=list(filter(None, encoder.underlyings.names)),
        mpids=mpids,
        kept=Kept(*(writer.finish() for writer in attempt.writers)),
        ids=attempt.ids.finish(),
        pairs=attempt.sequence.pairs(),
        traded=attempt.traded,
        refused=landed.refused,
        rows_by_location=landed.rows_by_location,
        tally=attempt.counter.tally(encoder.underlyings.names, encoder.mpids.names, unknown_cancels),
        seq_runs=gaps.joined(landed.seq_runs),
        repeated_rows=in_order.report(findings) if in_order else 0,
        cancels=attempt.cancels,
        was_sorted=in_order is not None,
        replays=replays,
        findings=findings,
    )


class _LandedLog:
    """The files' sound rows, one file after another. Its attributes tell of the latest reading."""

    def __init__(self, sources: dict[int, Source]) -> None:
        self._sources = sources

    def __iter__(self) -> Iterator[pl.DataFrame]:
        self.findings, self.refused, self.rows_by_location = Findings(), REFUSED.to_frame(), Counter[str]()
        self.seq_runs: list[pl.DataFrame] = []
        for number, source in self._sources.items():
            self.rows_by_location[source.location] = 0
            for checked in check_source(source, self.findings):
                self.rows_by_location[source.location] += checked.rows_read
                if checked.seq_runs is not None:
                    self.seq_runs.append(checked.seq_runs)
                if checked.damaged.height:
                    self._note_refused(checked.damaged[REFUSED.names()].cast(REFUSED))
                if checked.rows.height:
                    yield checked.rows.with_columns(source=pl.lit(number, pl.Int32))

    def _note_refused(self, rows: pl.DataFrame) -> None:
        self.refused = pl.concat([self.refused, rows]).unique()
        if self.refused.height > _MOST_REFUSED_IDS:
            self.refused = self.refused.with_columns(order_id=pl.lit(None, pl.String)).unique()


class _IdFellError(Exception):
    """An order's id may have been used before, and the ids so far were not set aside."""


class _Pass:
    def __init__(self, job: Job, encoder: Encoder, missed: pl.DataFrame | None, lists_ids: bool) -> None:
        self._job, self._lists_ids = job, lists_ids
        self.replay, self.sequence = Replay(encoder, missed), Sequence(job)
        self.counter, self.cancelled_ids, self.findings = (
            LogCounter(job.trade_date),
            CancelledIds(),
            Findings(),
        )
        self.writers = Kept(*(SpillWriter(Spill(job.scratch, schema), job.budget.kept) for schema in KEPT))
        self.ids = SpillWriter(Spill(job.scratch, IDS, "bucket"), held_rows=job.budget.narrow)
        self.traded, self.cancels = TRADED.to_frame(), Counter[bool]()
        self.judged_by_class: set[int] = set()  # underlyings with a rejected quote that gives no reason

    def run(self, batches: Iterable[pl.DataFrame]) -> None:
        for rows in batches:
            if self.replay.holds_more_than(self._job.budget.replayed):
                self._set_aside(self.replay.take_kept())
                self.replay.let_go()
            batch, listings, notes = self.replay.add(rows)
            replaces_its_like = notes & REPLACES_ITS_LIKE > 0
            self.sequence.check(rows, batch, replaces_its_like)
            if self._lists_ids:
                self.ids.add(ids_of(rows.filter((batch.kind == ORDER) & ~replaces_its_like)))
            elif not self.sequence.ids_only_rose:
                raise _IdFellError
            self._note_rejects(batch)
            if listings.follows_hits:
                self._count_cancels(batch)
            self.counter.add(rows, batch, listings, notes)
            self.cancelled_ids.add(rows, batch)
            if notes.max() >= THROUGH_THE_LIMIT:
                repriced = self._job.located(rows.filter(notes & THROUGH_THE_LIMIT > 0), "book_price")
                self.findings.contradictions.refuse_rows(_REPRICED_TOO_FAR, "book_price", repriced)
        self._set_aside(self.replay.finish())

    def _note_rejects(self, batch: Event) -> None:
        if self._job.reference.terms.rejects_cancel_quotes:
            unexplained = (batch.kind == REJECT) & (batch.type == QUOTE) & (batch.reason == NO_REASON)
            self.judged_by_class.update(np.unique(batch.underlying[unexplained]).tolist())

    def _count_cancels(self, batch: Event) -> None:
        is_timed = batch.network_ts[(batch.kind == CANCEL) | (batch.kind == PURGE)] != HIGHEST
        self.cancels.update({True: int(is_timed.sum()), False: int((~is_timed).sum())})

    def _set_aside(self, kept: Kept[pl.DataFrame]) -> None:
        for writer, rows in zip(self.writers, kept, strict=True):
            writer.add(rows)
        traded = kept.events["event", *TRADED].filter(IS_TRADE).drop("event").unique().cast(TRADED)
        self.traded = pl.concat([self.traded, traded]).unique()
