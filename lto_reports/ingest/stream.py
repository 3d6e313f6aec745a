"""Thins a source as it is checked, which saves reading it twice more.

That works for an engine's own log in `seq` order. A quick look ahead at a few columns tells which orders will
trade, and each of those then passes by before any quote that it makes matter.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from ..inputs import Source, open_blocks
from ..kernels import HIGHEST, LOWEST, Ints
from ..kernels.timeline import Timeline
from ..market.snapshots import leg_moments
from ..market.vocabulary import BOOK_PRICE, IS_ORDER, IS_QUOTE, IS_REPRICE, IS_TRADE, LANE, ints, keenness
from .books import Books
from .job import Job
from .keeper import Hurdles, QuoteKeeper
from .lookup import KeySet, Lookup, id_keys, name_hashes, with_keys
from .spill import Spill

_FORESEEN = ["row", "event", "underlying", "symbol", "order_key", "taker_key"]
_TERMS = ["event", "seq", "side", "price", "book_price", "network_ts", "system_ts"]
_TARGETS = pl.Schema(dict.fromkeys(("order", "lane", "hurdle", "from_ts"), pl.Int64()))


@dataclass(frozen=True)
class Batch:
    """Checked rows, with what the sifting has worked out about each."""

    rows: pl.DataFrame
    is_quote: NDArray[np.bool_]
    non_quotes: pl.DataFrame  # with their keys
    scopes: Ints  # each row's underlying, hashed
    symbols: Ints
    symbol_names: pl.Series
    mpids: Ints


@dataclass(frozen=True)
class _Foresight:
    mentioned: KeySet
    trades: pl.DataFrame  # `_FORESEEN`
    digest: int  # of every row that is not a Standard quote


def _digest(non_quotes: pl.DataFrame) -> int:
    return int(non_quotes[_FORESEEN].hash_rows().cast(pl.Int128).sum())


def _look_ahead(source: Source) -> _Foresight | None:
    hashes, keys, trades, digest = Lookup(name_hashes), [], [], 0
    try:
        for block in open_blocks(source.unchecked_blocks()):
            kinds = block.read(["event", "type"])
            positions = np.flatnonzero(~kinds.select(IS_QUOTE.fill_null(False)).to_series().to_numpy())
            rows = block.read(["row", "underlying", "symbol", "order_id", "taker_id"], positions)
            rows = with_keys(rows, hashes(rows["underlying"])).with_columns(kinds["event"].gather(positions))
            trades.append(rows[_FORESEEN].filter(IS_TRADE))
            keys += [rows["order_key"].to_numpy(), trades[-1]["taker_key"].to_numpy()]
            digest += _digest(rows)
    except InputError:
        return None  # the check will say what is wrong
    return _Foresight(KeySet(keys), pl.concat(trades).drop_nulls(), digest) if trades else None


class Stream:
    """Within one source, an order is known by the index of its key among those that trade."""

    @classmethod
    def open(cls, job: Job, number: int, source: Source) -> "Stream | None":
        foresight = _look_ahead(source)
        return cls(job, number, foresight) if foresight else None

    def __init__(self, job: Job, number: int, foresight: _Foresight) -> None:
        self._job, self._keeper = job, QuoteKeeper(job, number)
        self._mentioned, self._unseen_digest = foresight.mentioned, foresight.digest
        trades = foresight.trades.cast({"underlying": pl.String, "symbol": pl.String})
        self._books = Books.of(trades, job.strategies)
        self._book_count = self._books.symbols.height
        self._book_of_symbol = np.empty(0, np.int64)

        self._traded = np.unique(np.concatenate(ints(trades, "order_key", "taker_key")))
        order, taker = map(self._order, ints(trades, "order_key", "taker_key"))
        row = trades["row"].to_numpy()
        trades = pl.DataFrame({"book": self._books.numbers(trades["symbol"]), "order": taker, "row": row})
        on_books = pl.concat(
            frame[trades.columns] for frame in (trades, leg_moments(trades, self._books.legs))
        )
        self._books_of_takers = on_books.select("order", "book").unique()
        self._last_row_of_book = _greatest(self._book_count, *ints(on_books, "book", "row"))
        self._last_row_of_order = _greatest(len(self._traded), order, row)

        self._latest_ts = np.full(len(self._traded), LOWEST)  # of each order and its takers so far
        self._targets = _TARGETS.to_frame()
        # Marks are numbered before they come: here is the number that each book's next one will have.
        self._next_mark, self._marks_numbered = np.arange(self._book_count), self._book_count

    def add(self, batch: Batch) -> None:
        rows, last_row = batch.rows, int(batch.rows["row"][-1])
        self._unseen_digest -= _digest(batch.non_quotes)
        new_symbols = batch.symbol_names.slice(len(self._book_of_symbol))
        self._book_of_symbol = np.append(self._book_of_symbol, self._books.numbers(new_symbols))
        book = self._book_of_symbol.take(batch.symbols)

        keys = id_keys(rows["order_id"], batch.scopes)
        named = self._mentioned.find(keys)
        order = self._order(keys[named])
        of_traded = named[order >= 0]
        traded = rows[_TERMS][of_traded].with_columns(book=book[of_traded], order=order[order >= 0])
        marks, seqs = self._marks(traded)
        hurdles = self._hurdles(traded, batch, last_row)

        # The stretch after the batch's nth mark ends at a mark that takes the nth new number.
        def next_marks(book: Ints, seq: Ints) -> Ints:
            following = seqs.through(book, seq)
            mark = np.where(following > seqs.starts.take(book), numbers.take(following), first.take(book))
            return np.where(following < beyond.take(book), mark, -1)

        first, numbers = self._next_mark.copy(), self._marks_numbered - 1 + np.arange(len(marks) + 1)
        beyond = seqs.starts[1:] + (self._last_row_of_book > last_row)
        self._keeper.add(
            rows,
            quotes=np.flatnonzero(batch.is_quote & (book >= 0)),
            books=book,
            mpids=batch.mpids,
            named=named[batch.is_quote[named]],
            hurdles=hurdles,
            next_marks=next_marks,
            fetch=rows.__getitem__,
        )
        self._next_mark[marks] = numbers[seqs.starts[marks + 1]]
        self._marks_numbered += len(marks)

    def finish(self) -> Spill | None:
        """The kept quotes, provided that the checked rows were as foreseen."""
        return None if self._unseen_digest else self._keeper.finish()

    def _order(self, keys: Ints) -> Ints:
        """Each key's number, or -1 if it never trades."""
        found = np.searchsorted(self._traded, keys)
        return np.where(np.append(self._traded, LOWEST)[found] == keys, found, -1)

    def _marks(self, traded: pl.DataFrame) -> tuple[Ints, Timeline]:
        """The batch's marks: their books, and their `seq`s."""
        takers = traded.filter(IS_ORDER).select("order", "seq").join(self._books_of_takers, on="order")
        marks = pl.concat(frame["book", "seq"] for frame in (takers, traded.filter(IS_TRADE)))
        book, seq = ints(marks.filter(pl.col("book") >= 0).sort("book", "seq"), "book", "seq")
        return book, Timeline(book, seq, self._book_count)

    def _hurdles(self, traded: pl.DataFrame, batch: Batch, last_row: int) -> Hurdles:
        orders = traded.filter(IS_ORDER)
        clocks = ("network_ts", "system_ts")
        np.maximum.at(self._latest_ts, *ints(orders, "order", pl.max_horizontal(clocks)))
        order, taker = map(self._order, ints(batch.non_quotes.filter(IS_TRADE), "order_key", "taker_key"))
        if len(self._traded):
            np.maximum.at(self._latest_ts, order, self._latest_ts[taker])

        arrived = orders.filter(self._last_row_of_order[orders["order"].to_numpy()] > 0, pl.col("book") >= 0)
        arrived = arrived.select(
            "order", lane=LANE ^ 1, hurdle=-keenness(BOOK_PRICE), from_ts=pl.min_horizontal(clocks)
        )
        targets = pl.concat([self._targets, arrived.drop_nulls()])
        moved = (
            targets.join(traded.filter(IS_REPRICE).select("order", "book_price"), on="order")
            .with_columns(hurdle=keenness(pl.col("book_price"), pl.col("lane") % 2 == 1))
            .group_by("order", "lane")
            .agg(pl.col("hurdle", "from_ts").min())
        )
        self._targets = targets = pl.concat([targets, moved])

        # No race's window opens later than its first response, which is one of the order's takers.
        order = targets["order"].to_numpy()
        closes_ts = self._latest_ts[order] + self._job.longest_window_ns
        to_ts = np.where(self._last_row_of_order[order] > last_row, HIGHEST, closes_ts)
        times = pl.lit(batch.rows["network_ts"])
        current = targets.with_columns(to_ts=pl.min_horizontal(pl.Series(to_ts), times.max()))
        return Hurdles(current.filter(pl.col("to_ts") >= times.min()), 2 * self._book_count)


def _greatest(count: int, indices: Ints, values: Ints) -> Ints:
    greatest = np.zeros(count, np.int64)
    np.maximum.at(greatest, indices[indices >= 0], values[indices >= 0])
    return greatest
