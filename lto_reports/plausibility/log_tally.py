"""What the log holds of each class, counted in one compiled pass beside the replay."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ..compiled import HIGHEST, Array, Record, as_array, compiled, inlined
from ..compiled.records import lengthened
from ..contract.calendar import midnight
from ..rule531.book_state import TAKES_ANOTHERS_ID, Listings
from ..rule531.event import CANCEL, DAY, GTC, ORDER, PURGE, QUOTE, REJECT, REPRICE, TRADE, Event
from ..rule531.evidence import is_strategy
from .session import QUARTER_NS, QUARTERS, opening_ts

# No gateway takes this long over most of its messages.
FAR_APART_NS = 100_000_000
KINDS = ("orders", "quotes", "trades", "cancels", "reprices", "rejects", "purges")
KINDS_OF_ORDER = ("hidden_orders", "complex_orders")
_COUNTS = (
    *KINDS,
    *KINDS_OF_ORDER,
    "quarters",  # a bit for each quarter hour of the session that has a row
    "first_ts",
    "last_ts",
    # Of the day's own orders and quotes that could take liquidity:
    *("sent", "far_apart", "network_far_later", "network_later", "same_times", "resting", "resting_hidden"),
    *("immediate", "immediate_passive"),
    *("steps_back", "longest_step_back_ns", "step_back_seq", "ids_taken", "id_taken_seq"),
)
# A time is round if it is a multiple of 100 ns, or of the 256 ns to which a float rounds. Repeats count once.
_CLOCK_COUNTS = ("times", "round_times", "longest_round_run", "step_ns")
_CLASS = np.dtype([(name, np.int64) for name in (*_COUNTS, "previous_ts")])
_CLOCK = np.dtype([(name, np.int64) for name in (*_CLOCK_COUNTS, "previous_ts", "run", "run_step_ns")])
_CLOCKS = ("network_ts", "system_ts")
CLASSES = pl.Schema(
    {"underlying": pl.String(), "stream": pl.Int64()}
    | dict.fromkeys((*_COUNTS, "unknown_cancels"), pl.Int64())
    | {f"{clock}.{name}": pl.Int64() for clock in _CLOCKS for name in _CLOCK_COUNTS}
)
ROWS = pl.sum_horizontal(KINDS)


@dataclass(frozen=True)
class LogTally:
    classes: pl.DataFrame  # CLASSES
    rows_by_quarter: list[int]
    rows_by_mpid: Counter[str]

    @classmethod
    def of_streams(cls, streams: Sequence["LogTally"]) -> "LogTally":
        """A stream is the files that share underlyings, which is usually one engine's."""
        classes = (
            each.classes.with_columns(stream=pl.lit(number, pl.Int64)) for number, each in enumerate(streams)
        )
        return cls(
            pl.concat([CLASSES.to_frame(), *classes]).sort("underlying"),
            [sum(each.rows_by_quarter[quarter] for each in streams) for quarter in range(QUARTERS)],
            sum((each.rows_by_mpid for each in streams), Counter[str]()),
        )


class LogCounter:
    """Takes one stream's batches, in `seq` order."""

    def __init__(self, trade_date: date) -> None:
        self._midnight_ts, self._opening_ts = (
            int(midnight(trade_date).timestamp()) * 10**9,
            opening_ts(trade_date),
        )
        self._classes, self._clocks = np.zeros(0, _CLASS), np.zeros(0, _CLOCK)
        self._by_quarter, self._by_mpid = np.zeros(QUARTERS, np.int64), np.zeros(0, np.int64)

    def add(self, rows: pl.DataFrame, batch: Event, listings: Listings, notes: Array) -> None:
        self._classes = lengthened(self._classes, len(listings.classes))
        self._clocks = lengthened(self._clocks, 2 * len(listings.classes))
        self._by_mpid = lengthened(self._by_mpid, len(listings.members))
        counts = self._classes, self._clocks, self._by_quarter, self._by_mpid
        _count(
            batch,
            as_array(rows["passive"], False),
            notes,
            listings,
            self._midnight_ts,
            self._opening_ts,
            *counts,
        )

    def tally(
        self, underlyings: Sequence[str | None], mpids: Sequence[str | None], unknown_cancels: Counter[str]
    ) -> LogTally:
        """The names are by number. Number 0 is for an empty cell."""
        numbers = np.arange(1, min(len(underlyings), len(self._classes)))
        names = [str(underlyings[number]) for number in numbers.tolist()]
        columns = {
            "underlying": names,
            "stream": 0 * numbers,
            "unknown_cancels": [unknown_cancels[each] for each in names],
        }
        columns |= {name: self._classes[name][numbers] for name in _COUNTS}
        for which, clock in enumerate(_CLOCKS):
            columns |= {f"{clock}.{name}": self._clocks[name][2 * numbers + which] for name in _CLOCK_COUNTS}
        by_mpid = Counter({mpid: int(rows) for mpid, rows in zip(mpids, self._by_mpid, strict=False) if mpid})
        return LogTally(
            pl.DataFrame({name: columns[name] for name in CLASSES}, CLASSES),
            self._by_quarter.tolist(),
            by_mpid,
        )


@compiled
def _count(
    batch: Event,
    passive: Array,
    notes: Array,
    listings: Listings,
    midnight_ts: int,
    opening_ts: int,
    classes: Array,
    clocks: Array,
    by_quarter: Array,
    by_mpid: Array,
) -> None:
    for row in range(len(batch.seq)):
        number, ts, network_ts = batch.underlying[row], batch.system_ts[row], batch.network_ts[row]
        tally, is_order = classes[number], batch.kind[row] == ORDER
        _count_kind(tally, batch, row, listings)
        by_mpid[batch.mpid[row]] += 1
        if notes[row] & TAKES_ANOTHERS_ID:
            tally.ids_taken += 1
            tally.id_taken_seq = tally.id_taken_seq or batch.seq[row]

        rests = batch.tif[row] == DAY or batch.tif[row] == GTC
        if is_order and not rests:
            tally.immediate += 1
            tally.immediate_passive += passive[row]
        # A carried-over order keeps its times, and so may one that the exchange itself puts back on the book.
        opens_the_log = batch.tif[row] == GTC and tally.previous_ts == 0
        if is_order and (min(ts, network_ts) < midnight_ts or passive[row] or opens_the_log):
            continue

        _count_time(tally, ts, batch.seq[row])
        if 0 <= ts - opening_ts < QUARTERS * QUARTER_NS:
            quarter = np.uint64(ts - opening_ts) // np.uint64(QUARTER_NS)
            tally.quarters |= 1 << np.int64(quarter)
            by_quarter[quarter] += 1
        _count_roundness(clocks[2 * number + 1], ts)
        if network_ts != HIGHEST:
            _count_roundness(clocks[2 * number], network_ts)
        if is_order:
            tally.sent += 1
            tally.resting += rests
            if rests and not batch.displayed[row]:
                tally.resting_hidden += 1
            if abs(ts - network_ts) > FAR_APART_NS:
                tally.far_apart += 1
                tally.network_far_later += network_ts > ts
            elif network_ts > ts:
                tally.network_later += 1
            elif network_ts == ts:
                tally.same_times += 1


@inlined
def _count_kind(tally: Record, batch: Event, row: int, listings: Listings) -> None:
    kind = batch.kind[row]
    if kind == ORDER:
        if not batch.displayed[row]:
            tally.hidden_orders += 1
        if batch.type[row] == QUOTE:
            tally.quotes += 1
        else:
            tally.orders += 1
            tally.complex_orders += is_strategy(listings, batch.book[row])
    else:
        tally.trades += kind == TRADE
        tally.cancels += kind == CANCEL
        tally.reprices += kind == REPRICE
        tally.rejects += kind == REJECT
        tally.purges += kind == PURGE


@inlined
def _count_time(tally: Record, ts: int, seq: int) -> None:
    if ts < tally.previous_ts:
        tally.steps_back += 1
        if tally.previous_ts - ts > tally.longest_step_back_ns:
            tally.longest_step_back_ns, tally.step_back_seq = tally.previous_ts - ts, seq
    if ts < tally.first_ts or tally.first_ts == 0:
        tally.first_ts = ts
    tally.last_ts, tally.previous_ts = max(tally.last_ts, ts), ts


@inlined
def _count_roundness(clock: Record, ts: int) -> None:
    if ts == clock.previous_ts:
        return
    clock.times, clock.previous_ts = clock.times + 1, ts
    if np.uint64(ts) % np.uint64(100) and ts & 255:
        clock.run = 0
        return
    clock.round_times, clock.run = clock.round_times + 1, clock.run + 1
    if clock.run == 1:
        clock.run_step_ns = ts
    elif ts % clock.run_step_ns:
        clock.run_step_ns = math.gcd(clock.run_step_ns, ts)
    if clock.run > clock.longest_round_run:
        clock.longest_round_run, clock.step_ns = clock.run, clock.run_step_ns
