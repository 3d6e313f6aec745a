"""Keeps the Standard quotes that are named, that may be responses, or that stood at a mark."""

from collections.abc import Callable

import numpy as np
import polars as pl

from ..kernels import LOWEST, Ints
from ..kernels.cover import best_covering
from ..kernels.timeline import Timeline
from ..market.vocabulary import ints
from ..tables.inputs import SIDES
from .job import PLACED_EVENTS, Job
from .spill import Spill
from .survivors import Survivors, last_before_marks

DECIDING = ["side", "seq", "price", "network_ts"]
# A quote that only stood on the book needs none of these, and is much cheaper to store without them.
_LEFT_BLANK = ("order_id", "client_ref", "network_ts", "origin")
_ONLY_FOR_THE_BOOK = [name for name in PLACED_EVENTS if name not in _LEFT_BLANK]


class Hurdles:
    """The lowest hurdle in each lane, as a step function of time."""

    def __init__(self, targets: pl.DataFrame, lane_count: int) -> None:
        lane, hurdle, from_ts, after_ts = ints(targets, "lane", "hurdle", "from_ts", pl.col("to_ts") + 1)
        lanes, times = np.concatenate([lane, lane]), np.concatenate([from_ts, after_ts])
        order = np.lexsort((times, lanes))
        self._steps = steps = Timeline(lanes[order], times[order], lane_count)
        starts, stops = steps.before(lane, from_ts), steps.before(lane, after_ts)
        # No target covers a lane's last step, so a time before the next lane's first finds none either.
        self._lowest = -best_covering(starts, stops, -hurdle, hurdle, steps.size + 1)[0]
        self._lowest_ever = np.full(lane_count, -LOWEST)
        np.minimum.at(self._lowest_ever, lane, hurdle)

    def cleared(self, lanes: Ints, reaches: Ints, times: Ints) -> Ints:
        """The indices of the orders that reach the hurdle of their lane and time."""
        near = np.flatnonzero(reaches >= self._lowest_ever.take(lanes))
        return near[reaches[near] >= self._lowest[self._steps.through(lanes[near], times[near]) - 1]]


class QuoteKeeper:
    def __init__(self, job: Job, source: int) -> None:
        self._source, self._writer = source, job.writer(PLACED_EVENTS)
        self._survivors = Survivors(self._writer, "seq", job.shard_rows // 2)

    def add(
        self,
        rows: pl.DataFrame,
        *,
        quotes: Ints,
        books: Ints,
        mpids: Ints,
        named: Ints,
        hurdles: Hurdles,
        next_marks: Callable[[Ints, Ints], Ints],
        fetch: Callable[[Ints], pl.DataFrame],
    ) -> None:
        """Take one batch, of which `rows` has the `DECIDING` columns and `fetch` gives whole rows.

        `quotes` and `named` are positions in it, and `books` and `mpids` number every row. `next_marks`
        numbers the mark that follows each book and `seq`, with -1 for none.
        """
        book = books.take(quotes)
        side, seq, price, network_ts = (
            column.to_physical().fill_null(0).to_numpy() for column in rows[DECIDING][quotes]
        )
        buys = side == SIDES.index("buy")
        crossing = hurdles.cleared(2 * book + buys, np.where(buys, price, -price), network_ts)
        pinned = np.union1d(named, quotes[crossing])

        mark = next_marks(book, seq)
        mark[np.searchsorted(quotes, pinned[books[pinned] >= 0])] = -1
        seen = np.flatnonzero(mark >= 0)
        mark, standing = mark.take(seen), quotes.take(seen)
        sender = 2 * mpids.take(standing) + buys.take(seen)
        last = last_before_marks(mark, sender, seq.take(seen))

        if (positions := np.concatenate([pinned, standing[last]])).size:
            kept = fetch(positions).with_columns(source=self._source)
            self._writer.add(kept[np.arange(len(pinned))])  # a slice would hold on to all of `kept`
            self._survivors.add(kept[_ONLY_FOR_THE_BOOK].slice(len(pinned)), mark[last], sender[last])

    def finish(self) -> Spill:
        self._survivors.finish()
        return self._writer.finish()
