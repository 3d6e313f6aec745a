"""The third pass: keep the Standard quotes that are named, that may be responses, or that stood at a mark."""

import numpy as np
import polars as pl

from ..findings import Findings
from ..kernels import LOWEST, Ints
from ..kernels.cover import best_covering
from ..kernels.timeline import Timeline
from ..landing import open_blocks
from ..market.vocabulary import IS_BUY, IS_QUOTE, ints
from ..tables.inputs import EVENTS
from .books import SYMBOL_IN_TWO_UNDERLYINGS, Books
from .interest import Interest
from .job import PLACED_EVENTS, Job
from .lookup import Lookup, Numbering, name_hashes
from .sift import Sifted
from .spill import Spill
from .survivors import Survivors, last_before_marks

_DECIDING = ["event", "type", "underlying", "symbol", "mpid", "side", "seq", "price", "network_ts"]
_THE_REST = ["row", *(name for name in EVENTS.names if name not in _DECIDING)]


class _Hurdles:
    """The lowest hurdle in each lane, as a step function of time."""

    def __init__(self, targets: pl.DataFrame, lane_count: int) -> None:
        lane, hurdle, from_ts, after_ts = ints(targets, "lane", "hurdle", "from_ts", pl.col("to_ts") + 1)
        lanes, times = np.concatenate([lane, lane]), np.concatenate([from_ts, after_ts])
        order = np.lexsort((times, lanes))
        self._steps = steps = Timeline(lanes[order], times[order], lane_count)
        starts, stops = steps.before(lane, from_ts), steps.before(lane, after_ts)
        # No target covers a lane's last step, so a time before the next lane's first finds none either.
        self._lowest = -best_covering(starts, stops, -hurdle, hurdle, steps.size + 1)[0]
        self._lowest_all_day = np.full(lane_count, -LOWEST)
        np.minimum.at(self._lowest_all_day, lane, hurdle)

    def cleared(self, lanes: Ints, reaches: Ints, times: Ints) -> Ints:
        """The indices of the orders that reach the hurdle of their lane and time."""
        near = np.flatnonzero(reaches >= self._lowest_all_day.take(lanes))
        return near[reaches[near] >= self._lowest[self._steps.through(lanes[near], times[near]) - 1]]


def thin(job: Job, books: Books, work: tuple[Sifted, list[Ints], Interest]) -> tuple[Spill, Findings]:
    source, named_by_block, interest = work
    book_count = books.symbols.height
    book, seq = ints(interest.marks.read(["book", "seq"]).sort("book", "seq"), "book", "seq")
    marks = Timeline(book, seq, book_count)
    hurdles = _Hurdles(interest.targets.read(), 2 * book_count)
    book_of = Lookup(lambda symbols: books.identify(symbols)["book"].fill_null(-1))
    scope_of, mpid_of = Lookup(name_hashes), Numbering()
    scope_of_book = name_hashes(books.symbols["underlying"]).to_numpy()
    findings, writer = Findings(), job.writer(PLACED_EVENTS)
    survivors = Survivors(writer, "seq", job.shard_rows // 2)

    for block, named in zip(open_blocks(source.blocks), named_by_block, strict=True):
        rows = block.read(_DECIDING)
        book = book_of(rows["symbol"])
        watched = np.flatnonzero(book >= 0)
        strays = scope_of(rows["underlying"]).take(watched) != scope_of_book.take(book.take(watched))
        if strays.any():
            stray_rows = block.read(["row", "underlying", "symbol"], watched[strays])
            _refuse_strays(job, books, stray_rows.with_columns(source=source.number), findings)
        quotes = watched[rows.select(IS_QUOTE).to_series().to_numpy().take(watched) & ~strays]

        book = book.take(quotes)
        buys, seq, price, network_ts = (
            column.take(quotes)
            for column in ints(
                rows, IS_BUY.fill_null(False), "seq", *(pl.col(c).fill_null(0) for c in _DECIDING[-2:])
            )
        )
        crossing = hurdles.cleared(2 * book + buys, price * (2 * buys - 1), network_ts)
        pinned = np.union1d(named, quotes[crossing])

        mark = marks.through(book, seq)
        seen = np.flatnonzero(mark < marks.starts.take(book + 1))
        mark, sender = mark.take(seen), 2 * mpid_of(rows["mpid"]).take(quotes.take(seen)) + buys.take(seen)
        last = last_before_marks(mark, sender, seq.take(seen))
        last = last[~np.isin(quotes[seen[last]], pinned)]

        positions = np.concatenate([pinned, quotes[seen[last]]])
        if positions.size:
            kept = rows[positions].hstack(block.read(_THE_REST, positions)).with_columns(source=source.number)
            writer.add(kept.head(len(pinned)))
            survivors.add(kept.slice(len(pinned)).with_columns(mark=mark[last], sender=sender[last]))
    survivors.finish()
    return writer.finish(), findings


def _refuse_strays(job: Job, books: Books, rows: pl.DataFrame, findings: Findings) -> None:
    rows = rows.cast({"underlying": pl.String, "symbol": pl.String})
    findings.refuse_rows(SYMBOL_IN_TWO_UNDERLYINGS, "symbol", job.located(rows, "symbol"))
    findings.damaged_underlyings.update(books.identify(rows["symbol"])["owner"].unique())
