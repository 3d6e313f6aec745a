"""The checks of each row against those before it in a stream, other than those that need the book."""

import numpy as np
import polars as pl

from ..compiled import Array, compiled
from ..compiled.records import NONE, NUMBER, lengthened
from ..contract.calendar import midnight
from ..rule531.event import ORDER, Event
from .job import PLACED_EVENTS, Job

_OUT_OF_ORDER, _ID_FELL, _OLD_ORDER, _NEW_PAIR = (1 << bit for bit in range(4))
_UNDERLYING = np.dtype(
    [
        ("seq", np.int64),
        ("highest_id", np.int64),
        ("has_rows", bool),
        ("has_orders", bool),
        ("has_opened", bool),
    ],
    align=True,
)
PAIRS = pl.Schema({name: PLACED_EVENTS[name] for name in ("underlying", "symbol", "source", "row")})


class OutOfOrderError(Exception):
    """A row's `seq` is not above that of the row before it in its underlying."""


class Sequence:
    def __init__(self, job: Job) -> None:
        self._pairs = [PAIRS.to_frame()]
        self.with_old_orders: set[str] = set()  # an order carried over from an earlier day opens the log
        self.ids_only_rose = True  # in each underlying, which proves that no new order had an old id
        self._midnight_ts = int(midnight(job.trade_date).timestamp()) * 10**9
        self._underlyings, self._owners = np.zeros(0, _UNDERLYING), np.zeros(0, NUMBER)

    def check(self, rows: pl.DataFrame, batch: Event, replaces_its_like: Array) -> None:
        self._underlyings = lengthened(self._underlyings, batch.underlying.max() + 1)
        self._owners = lengthened(self._owners, batch.book.max() + 1)
        signs = np.zeros(rows.height, np.uint8)
        seen = _scan(batch, replaces_its_like, self._midnight_ts, self._underlyings, self._owners, signs)
        if seen & _OUT_OF_ORDER:
            raise OutOfOrderError
        self.ids_only_rose &= not seen & _ID_FELL
        if seen & _OLD_ORDER:
            self.with_old_orders.update(rows["underlying"].filter(signs & _OLD_ORDER > 0).unique())
        if seen & _NEW_PAIR:
            changes = np.flatnonzero(signs >= _NEW_PAIR)
            pairs = batch.book[changes].astype(np.int64) << 32 | batch.underlying[changes]
            self._pairs.append(rows[PAIRS.names()][changes[np.unique(pairs, return_index=True)[1]]])

    def pairs(self) -> pl.DataFrame:
        """Each symbol with each underlying that it is under, and a row that shows it."""
        return pl.concat(self._pairs)


@compiled
def _scan(
    batch: Event, replaces_its_like: Array, midnight_ts: int, underlyings: Array, owners: Array, signs: Array
) -> int:
    seen = 0
    for row in range(len(batch.seq)):
        so_far, book, sign = underlyings[batch.underlying[row]], batch.book[row], 0
        if so_far.has_rows and batch.seq[row] <= so_far.seq:
            return _OUT_OF_ORDER
        so_far.seq, so_far.has_rows = batch.seq[row], True

        if batch.kind[row] == ORDER and not replaces_its_like[row]:
            if so_far.has_orders and batch.order_id[row] <= so_far.highest_id:
                sign |= _ID_FELL
            so_far.highest_id, so_far.has_orders = batch.order_id[row], True

        if batch.system_ts[row] >= midnight_ts:
            so_far.has_opened = True
        elif so_far.has_opened:
            sign |= _OLD_ORDER

        if book != NONE and owners[book] != batch.underlying[row]:
            owners[book] = batch.underlying[row]
            sign |= _NEW_PAIR
        signs[row] = sign
        seen |= sign
    return seen
