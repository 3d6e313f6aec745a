"""The last pass over a source that could not be thinned as it was checked."""

import numpy as np
import polars as pl

from ..inputs import BlockReader, open_blocks
from ..kernels import Ints
from ..kernels.timeline import Timeline
from ..market.vocabulary import IS_QUOTE, ints
from ..tables.inputs import EVENTS
from .books import Books
from .interest import Interest
from .job import Job
from .keeper import DECIDING, Hurdles, QuoteKeeper
from .lookup import Lookup, Numbering
from .sift import Sifted
from .spill import Spill

_READ_FIRST = ["event", "type", "symbol", "mpid", *DECIDING]
_THE_REST = ["row", *(name for name in EVENTS.names if name not in _READ_FIRST)]


def thin(job: Job, books: Books, work: tuple[Sifted, list[Ints], Interest]) -> Spill:
    source, named_by_block, interest = work
    book_count = books.symbols.height
    book, seq = ints(interest.marks.read(["book", "seq"]).sort("book", "seq"), "book", "seq")
    marks, hurdles = Timeline(book, seq, book_count), Hurdles(interest.targets.read(), 2 * book_count)
    book_of, mpid_of, keeper = Lookup(books.numbers), Numbering(), QuoteKeeper(job, source.number)

    def next_marks(book: Ints, seq: Ints) -> Ints:
        mark = marks.through(book, seq)
        return np.where(mark < marks.starts.take(book + 1), mark, -1)

    def add(block: BlockReader, named: Ints) -> None:
        rows = block.read(_READ_FIRST)
        book = book_of(rows["symbol"])

        def fetch(positions: Ints) -> pl.DataFrame:
            return rows[positions].hstack(block.read(_THE_REST, positions))

        keeper.add(
            rows,
            quotes=np.flatnonzero(rows.select(IS_QUOTE).to_series().to_numpy() & (book >= 0)),
            books=book,
            mpids=mpid_of(rows["mpid"]),
            named=named,
            hurdles=hurdles,
            next_marks=next_marks,
            fetch=fetch,
        )

    for block, named in zip(open_blocks(source.blocks), named_by_block, strict=True):
        add(block, named)
    return keeper.finish()
