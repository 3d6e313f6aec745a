"""Checked rows as the integers that the replay reads."""

import numpy as np
import polars as pl

from ..compiled import HIGHEST, Array, as_array
from ..compiled.names import Lookup, Numbering, PairNumbering, split_ids
from ..inputs import symbol_key
from ..rule531.book_state import NO_CODE, Event, Listings
from ..rule531.reference import ClassRules, DayReference
from ..rule531.rejects import class_rules, classify_reasons
from ..rule531.shard import IS_DISPLAYED


class Encoder:
    """Numbers one stream's underlyings, MPIDs and books as it meets them."""

    def __init__(self, reference: DayReference, strategies: pl.DataFrame) -> None:
        self.underlyings, self.mpids, self.books = Numbering(), Numbering(), Numbering()
        self._book_of_symbol, self._reasons = Lookup(self._number_books), Lookup(classify_reasons)
        self._quoters = PairNumbering()
        self._reference, self._strategies = reference, strategies
        self._classes = class_rules([])
        self._legs = pl.DataFrame(schema={"book": pl.UInt32, "leg_book": pl.UInt32})

    def encode(self, rows: pl.DataFrame, first_position: int) -> Event:
        order_id, order_prefix = split_ids(rows["order_id"])
        taker_id, taker_prefix = split_ids(rows["taker_id"])
        numbers = ("seq", "system_ts", "price", "qty", "book_price", "display_price")
        books, mpids = self._book_of_symbol(rows["symbol"]), self.mpids(rows["mpid"])
        return Event(
            **{name: as_array(rows[name]) for name in numbers},
            **{name: as_array(rows[name], NO_CODE) for name in ("type", "tif", "side")},
            position=np.arange(first_position, first_position + rows.height),
            kind=as_array(rows["event"]),
            network_ts=as_array(rows["network_ts"], HIGHEST),
            underlying=self.underlyings(rows["underlying"]),
            book=books,
            order_id=order_id,
            order_prefix=order_prefix,
            taker_id=taker_id,
            taker_prefix=taker_prefix,
            mpid=mpids,
            quoter=self._quoters(books, mpids),
            displayed=as_array(rows.select(IS_DISPLAYED).to_series()),
            reason=self._reasons(rows["reason"]),
        )

    def listings(self) -> Listings:
        """Of the underlyings and books so far."""
        terms, default = self._reference.terms, ClassRules()
        new = (
            self._reference.classes.get(name, default)
            for name in self.underlyings.names[len(self._classes) :]
        )
        self._classes = np.append(self._classes, class_rules(new))
        return Listings(
            classes=self._classes,
            legs_end=np.bincount(self._legs["book"].to_numpy(), minlength=len(self.books.names)).cumsum(),
            leg_books=as_array(self._legs["leg_book"]),
            longest_window_ns=max(terms.windows_ns.values(), default=0),
            rejects_cancel_quotes=terms.rejects_cancel_quotes,
        )

    def _number_books(self, symbols: pl.Series) -> Array:
        """Two spellings of a series share a book. A strategy's legs get theirs when it does."""

        def books_of(names: pl.Series) -> Array:
            return self.books(pl.select(symbol_key(pl.lit(names)).cast(pl.Categorical)).to_series())

        names = symbols.cast(pl.String)
        books = books_of(names)
        legs = pl.DataFrame({"strategy": names, "book": books}).join(self._strategies, on="strategy")
        if legs.height:
            legs = legs.select("book", leg_book=books_of(legs["leg_symbol"]))
            self._legs = pl.concat([self._legs, legs]).sort("book")
        return books
