"""Finds the cancels and reprices of ids that no earlier order had.

The replay forgets an order that has left the book, and to cancel such an order is normal. So each order also
sets one bit, chosen by its id. A bit that is not set proves an id unknown. Ids can share a bit, so on a very
large day some unknown ids pass for known, but never the reverse.
"""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from ..compiled import Array, compiled, inlined, prefetch
from ..compiled.records import (
    Records,
    count,
    find,
    find_or_add,
    in_use,
    lengthened,
    mix,
    new_index,
    with_room,
)
from ..inputs.doubts import Doubt
from ..inputs.findings import Findings
from ..rule531.event import CANCEL, ORDER, REPRICE, Event
from .job import PLACED_EVENTS, Job

_BITS = 1 << 26
_MOST_REMEMBERED = 100_000  # beyond these, unknown ids are only counted
_ROWS_AHEAD = 32
_COUNTED, _REMEMBERED = 1, 2
_PLACES = pl.Schema(
    {"underlying": pl.String(), "order_id": pl.String()}
    | {name: PLACED_EVENTS[name] for name in ("source", "row")}
)
_BEFORE_ITS_ORDER = "a cancel or reprice comes before its order; is seq the engine's order?"


class CancelledIds:
    def __init__(self) -> None:
        self.unknown_by_underlying = Counter[str]()
        self._seen, self._highest_ids = np.zeros(_BITS // 64, np.uint64), np.zeros(0, np.int64)
        self._unknown = new_index(order_came=np.bool_)
        self._places = [_PLACES.to_frame()]  # a row for each record of `_unknown`

    def add(self, rows: pl.DataFrame, batch: Event) -> None:
        self._highest_ids = lengthened(self._highest_ids, batch.underlying.max() + 1)
        self._unknown = with_room(self._unknown, min(rows.height, _MOST_REMEMBERED - count(self._unknown)))
        signs = np.zeros(rows.height, np.uint8)
        if _scan(batch, self._seen, self._highest_ids, self._unknown, signs):
            self.unknown_by_underlying.update(
                dict(rows["underlying"].filter(signs > 0).value_counts().iter_rows())
            )
            self._places.append(rows[_PLACES.names()].filter(signs == _REMEMBERED).cast(_PLACES))

    def report(self, job: Job, findings: Findings) -> None:
        places, order_came = pl.concat(self._places), in_use(self._unknown)["order_came"].copy()
        findings.contradictions.refuse_rows(
            _BEFORE_ITS_ORDER, "order_id", job.located(places.filter(order_came), "order_id")
        )
        never = places.filter(~order_came).select(pl.format("{} in {}", "order_id", "underlying"))
        findings.doubt(Doubt.UNKNOWN_CANCELS, never.to_series())


@compiled
def _scan(batch: Event, seen: Array, highest_ids: Array, unknown: Records, signs: Array) -> int:
    found = 0
    for row in range(len(batch.seq)):
        ahead = min(row + _ROWS_AHEAD, len(batch.seq) - 1)
        prefetch(
            seen, _place_of(batch.order_id[ahead], batch.order_prefix[ahead] + batch.underlying[ahead])[0]
        )
        kind, underlying, order_id = batch.kind[row], batch.underlying[row], batch.order_id[row]
        scope = batch.order_prefix[row] + underlying
        word, bit = _place_of(order_id, scope)
        if kind == ORDER:
            seen[word] |= bit
            highest_ids[underlying] = max(highest_ids[underlying], order_id)
            if count(unknown) > 0:
                unknown.items[find(unknown, order_id, scope)].order_came = True  # `NONE` is a spare record
        elif kind in (CANCEL, REPRICE) and (order_id > highest_ids[underlying] or not seen[word] & bit):
            remembered = count(unknown)
            if remembered < _MOST_REMEMBERED:
                find_or_add(unknown, order_id, scope)
            signs[row] = _REMEMBERED if count(unknown) > remembered else _COUNTED
            found += 1
    return found


@inlined
def _place_of(order_id: int, scope: int) -> tuple[Any, np.uint64]:
    """Neighbouring ids get neighbouring bits, which keeps them in the processor's cache."""
    start = mix(mix(np.uint64(0), scope), order_id >> 12) >> np.uint64(32)
    index = (start + np.uint64(order_id & 4095)) % np.uint64(_BITS)
    return index >> np.uint64(6), np.uint64(1) << (index & np.uint64(63))
