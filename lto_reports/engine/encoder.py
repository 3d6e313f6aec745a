"""Checked rows as the integers that the replay reads."""

from array import array

import numpy as np
import polars as pl

from ..compiled import EMPTY, HIGHEST, as_arrays
from ..compiled.names import Lookup, Numbering, PairNumbering, split_ids
from ..compiled.records import NONE, NUMBER
from ..inputs import symbol_key, symbol_keys
from ..rule531.book_state import Listings
from ..rule531.event import NO_CODE, REJECT, Event
from ..rule531.reference import ClassRules, DayReference
from ..rule531.rejects import class_rules, classify_reason
from ..rule531.reports import RACE_REPORTS, WITHDRAWAL_REPORTS
from ..rule531.shard import IS_DISPLAYED

_COLUMNS = [
    pl.col("seq", "system_ts"),
    pl.col("network_ts").fill_null(HIGHEST),
    pl.col("price", "qty", "book_price", "display_price").fill_null(EMPTY),
    pl.col("event").to_physical().alias("kind"),
    pl.col("type", "tif", "side").to_physical().fill_null(NO_CODE),
    IS_DISPLAYED,
]


def legs_by_strategy(strategies: pl.DataFrame) -> dict[str, str]:
    """All by `symbol_key`. A strategy's legs are the lines of one text, which is far smaller than a list."""
    keys = strategies.select(symbol_key(pl.col("strategy", "leg_symbol")))
    return dict(keys.group_by("strategy").agg(pl.col("leg_symbol").str.join("\n")).iter_rows())


class Encoder:
    """Numbers one stream's underlyings, MPIDs and books as it meets them."""

    def __init__(
        self, reference: DayReference, legs: dict[str, str], *, cancel_qty_is_left: bool = False
    ) -> None:
        self.underlyings, self.mpids, self._quoters = Numbering(), Numbering(), PairNumbering()
        self.books: dict[str | None, int] = {None: NONE}  # by key, so two spellings of a series share one
        self._book_of_symbol = Lookup(lambda symbols: list(map(self._book, symbol_keys(symbols))))
        self._reasons = Lookup(lambda reasons: list(map(classify_reason, reasons.to_list())))
        self._reference, self._legs = reference, legs
        self._classes, self._cancel_qty_is_left = class_rules([]), cancel_qty_is_left
        members = {member: number for number, member in enumerate(set(reference.member_of_mpid.values()), 1)}
        self._member_of_mpid = {mpid: members[member] for mpid, member in reference.member_of_mpid.items()}
        self._leg_books, self._legs_end = array("I"), array("q", [0])

    def encode(self, rows: pl.DataFrame, first_position: int) -> Event:
        order_id, order_prefix = split_ids(rows["order_id"])
        taker_id, taker_prefix = split_ids(rows["taker_id"])
        books, mpids = self._book_of_symbol(rows["symbol"]), self.mpids(rows["mpid"])
        columns, reasons = as_arrays(rows, _COLUMNS), np.zeros(rows.height, np.uint8)
        rejects = np.flatnonzero(columns["kind"] == REJECT)
        reasons[rejects] = self._reasons(rows["reason"][rejects])
        return Event(
            **columns,
            position=first_position,
            underlying=self.underlyings(rows["underlying"]),
            book=books,
            order_id=order_id,
            order_prefix=order_prefix,
            taker_id=taker_id,
            taker_prefix=taker_prefix,
            mpid=mpids,
            quoter=self._quoters(books, mpids),
            reason=reasons,
        )

    def listings(self) -> Listings:
        """Of the underlyings and books so far."""
        terms, classes, default = self._reference.terms, self._reference.classes, ClassRules()
        new = (classes.get(name or "", default) for name in self.underlyings.names[len(self._classes) :])
        self._classes = np.append(self._classes, class_rules(new))
        return Listings(
            classes=self._classes,
            legs_end=np.array(self._legs_end),
            leg_books=np.array(self._leg_books, NUMBER),
            members=np.array(
                [self._member_of_mpid.get(mpid or "", 0) for mpid in self.mpids.names], np.uint16
            ),
            cancel_qty_is_left=self._cancel_qty_is_left,
            longest_window_ns=max(terms.windows_ns.get(name, 0) for name in RACE_REPORTS),
            follows_hits=terms.offers_any(WITHDRAWAL_REPORTS),
            rejects_cancel_quotes=terms.rejects_cancel_quotes,
        )

    def _book(self, key: str) -> int:
        """A strategy's legs get their books just before it does."""
        if key not in self.books and key in self._legs:
            self._leg_books.extend([self._add_book(leg) for leg in self._legs[key].split("\n")])
        return self._add_book(key)

    def _add_book(self, key: str) -> int:
        if key not in self.books:
            self._legs_end.append(len(self._leg_books))
            self.books[key] = len(self.books)
        return self.books[key]
