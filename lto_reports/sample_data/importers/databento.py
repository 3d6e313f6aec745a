"""Databento's market-by-order records as events.

A feed shows the book's changes, not the messages behind them. A match is a Trade record for each price that
a taker reached, a Fill for each order that it hit, and then the Adds, Modifies and Cancels that leave the
book as it now is. The taker's order is rebuilt from these.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

import databento_dbn as dbn
from databento_dbn import Action, MBOMsg, Side

from ...errors import InputError
from .transcript import ANONYMOUS, Book, Order, Transcript

MAGIC = b"DBN"
_SIDES: dict[Side | str, str] = {Side.BID: "buy", Side.ASK: "sell"}
_DAY_NS = 86_400 * 10**9


class Sender(NamedTuple):
    mpid: str
    client_ref: str | None


_UNKNOWN_SENDER = Sender(ANONYMOUS, None)


class _Trade(NamedTuple):
    record: MBOMsg
    fills: list[MBOMsg]


class DatabentoReader:
    """Reads files that follow one another in time into one transcript."""

    def __init__(self, transcript: Transcript, own_orders: Mapping[str, Sender]) -> None:
        self._transcript, self._own_orders = transcript, own_orders
        self._symbols: dict[int, list[tuple[date, date, str]]] = {}
        self._books: dict[int, Book] = {}
        self._matches: dict[int, list[MBOMsg]] = {}  # by instrument: the records of the match under way
        self._unconfirmed: dict[
            int, dict[str, Order]
        ] = {}  # by instrument: not yet in the snapshot under way
        self._begun: set[int] = set()  # instruments that have had more than snapshots
        self._publisher: int | None = None
        self._last_received_ts = 0

    def read(self, chunks: Iterable[bytes]) -> None:
        for number, record in enumerate(self._records(chunks), 1):
            try:
                self._take(record, is_first=number == 1)
            except InputError as error:
                raise InputError(f"record {number}: {error}") from None
        for instrument_id in self._books:
            self._finish_match(instrument_id)
            self._finish_snapshot(instrument_id)

    def _records(self, chunks: Iterable[bytes]) -> Iterator[MBOMsg]:
        decoder, has_header = dbn.DBNDecoder(), False
        for chunk in chunks:
            try:
                records = decoder.write_and_decode(chunk)
            except BaseException as error:
                # A record of the wrong length makes the decoder panic, and that class cannot be imported.
                if not isinstance(error, dbn.DBNError) and type(error).__name__ != "PanicException":
                    raise
                raise InputError(f"not readable as DBN: {error}") from None
            for record in records:
                if isinstance(record, MBOMsg):
                    yield record
                elif isinstance(record, dbn.Metadata):
                    self._read_header(record)
                    has_header = True
                elif isinstance(record, dbn.SymbolMappingMsg):  # a recording of the live feed
                    self._symbols[record.instrument_id] = [(date.min, date.max, record.stype_out_symbol)]
        if decoder.buffer() or not has_header:
            raise InputError("the file is cut short")

    def _read_header(self, metadata: dbn.Metadata) -> None:
        if metadata.schema not in (dbn.Schema.MBO, None):
            raise InputError(f"its schema is {metadata.schema}, but only mbo shows single orders")
        for symbol, intervals in metadata.mappings.items():
            for interval in intervals:
                if interval["symbol"].isdecimal():
                    span = interval["start_date"], interval["end_date"], symbol
                    self._symbols.setdefault(int(interval["symbol"]), []).append(span)

    def _take(self, record: MBOMsg, *, is_first: bool) -> None:
        self._check(record, is_first=is_first)
        if record.action in (Action.TRADE, Action.FILL) and record.price == dbn.UNDEF_PRICE:
            self._transcript.notes["trades with no price, left out"] += 1
            return
        instrument_id = record.instrument_id
        if instrument_id not in self._books:
            self._books[instrument_id] = self._transcript.book(self._symbol(record))
        if record.flags & dbn.F_SNAPSHOT:
            self._finish_match(instrument_id)
            self._take_snapshot(record)
            return
        self._finish_snapshot(instrument_id)
        self._begun.add(instrument_id)
        match = self._matches.get(instrument_id)
        if match and record.ts_event == match[0].ts_event:
            match.append(record)
            return
        self._finish_match(instrument_id)
        if record.action in (Action.TRADE, Action.FILL):
            self._matches[instrument_id] = [record]
        else:
            self._update(self._books[instrument_id], record)

    def _check(self, record: MBOMsg, *, is_first: bool) -> None:
        if record.flags & (dbn.F_TOB | dbn.F_MBP):
            raise InputError("this venue publishes price levels, not single orders")
        if self._publisher not in (None, record.publisher_id):
            raise InputError("it is from a second venue; import each venue's data on its own")
        if max(record.ts_event, record.ts_recv) >= 2**63:
            raise InputError("it has no time")
        if is_first and record.ts_recv < self._last_received_ts:
            raise InputError("it is earlier than the end of the file before; give the files in time order")
        if record.flags & dbn.F_MAYBE_BAD_BOOK:
            self._transcript.notes["records after a gap in the feed, where the book may be wrong"] += 1
        self._publisher, self._last_received_ts = record.publisher_id, record.ts_recv

    def _symbol(self, record: MBOMsg) -> str:
        day = date(1970, 1, 1) + timedelta(days=record.ts_recv // _DAY_NS)
        spans = self._symbols.get(record.instrument_id, [])
        return next((name for start, end, name in spans if start <= day < end), str(record.instrument_id))

    def _take_snapshot(self, record: MBOMsg) -> None:
        """The first snapshot is the orders carried over. A later one only mends what the feed has missed."""
        instrument_id = record.instrument_id
        book, begun = self._books[instrument_id], instrument_id in self._begun
        ts = record.ts_recv if begun else record.ts_event
        book.set_clocks(ts, ts)
        if begun and instrument_id not in self._unconfirmed:
            self._unconfirmed[instrument_id] = dict(book.orders)
        if order := self._changed(None, record):
            known = self._unconfirmed.get(instrument_id, {}).pop(order.order_id, None)
            if known and known.price == order.price:
                book.resize(order.order_id, order.qty)
            else:
                book.place(replace(order, network_ts=ts, tif="day" if begun else "gtc", passive=True))

    def _finish_snapshot(self, instrument_id: int) -> None:
        for order_id in self._unconfirmed.pop(instrument_id, ()):
            self._books[instrument_id].cancel(order_id)

    def _update(self, book: Book, record: MBOMsg) -> None:
        """Apply a change to the book that no trade caused."""
        book.set_clocks(record.ts_event, _system_ts(record))
        order_id = str(record.order_id)
        known = book.orders.get(order_id)
        if record.action == Action.CLEAR:
            for resting_id in list(book.orders):
                book.cancel(resting_id)
        elif order := self._changed(known, record):
            if known and known.price == order.price and order.qty < known.qty:  # it keeps its place
                book.resize(order_id, order.qty)
            elif order.qty:
                # An event can leave the book crossed only before an opening or in a halt.
                order.passive = bool(record.flags & dbn.F_LAST) and book.crosses(order)
                book.place(order)
            else:
                book.cancel(order_id)

    def _changed(self, known: Order | None, record: MBOMsg) -> Order | None:
        """The order as a record leaves it, with a size of zero if it is gone. None if nothing changes."""
        if record.action == Action.CANCEL:
            return known and replace(known, qty=max(known.qty - record.size, 0))
        if record.action not in (Action.ADD, Action.MODIFY):
            return None
        if record.price == dbn.UNDEF_PRICE or record.side not in _SIDES:  # it waits for an auction
            return known and replace(known, qty=0)
        return self._order(str(record.order_id), record, record.size)

    def _order(self, order_id: str, record: MBOMsg, qty: int) -> Order:
        sender = self._own_orders.get(order_id, _UNKNOWN_SENDER)
        price = self._transcript.ticks(record.price)
        return Order(order_id, _SIDES[record.side], price, qty, record.ts_event, *sender)

    def _finish_match(self, instrument_id: int) -> None:
        records = self._matches.pop(instrument_id, None)
        if not records:
            return
        book = self._books[instrument_id]
        fills = [record for record in records if record.action == Action.FILL]
        filled = {str(fill.order_id) for fill in fills}
        # A Fill does not change the feed's book, so the other records say all that is left afterwards.
        left = {key: replace(book.orders[key]) for key in sorted(filled) if key in book.orders}
        for record in records:
            order_id = str(record.order_id)
            if order := self._changed(left.get(order_id) or book.orders.get(order_id), record):
                left[order_id] = order

        for trades in _by_taker(records):
            book.set_clocks(records[0].ts_event, _system_ts(trades[0].record))
            if trades[0].record.action == Action.TRADE and trades[0].record.side in _SIDES:
                self._take_liquidity(book, trades, fills, left)
            else:
                for fill in (fill for trade in trades for fill in trade.fills):
                    book.fill_in_auction(str(fill.order_id), self._transcript.ticks(fill.price), fill.size)

        book.set_clocks(records[0].ts_event, _system_ts(records[-1]))
        for order_id, order in left.items():
            known = book.orders.get(order_id)
            if not order.qty or (known and known.price == order.price):
                book.resize(order_id, order.qty)
            elif order_id in filled:
                book.refill(order, order.qty)
            else:
                book.place(order)
        for record in records:
            if record.action == Action.CLEAR:
                self._update(book, record)

    def _take_liquidity(
        self, book: Book, trades: list[_Trade], fills: list[MBOMsg], left: dict[str, Order]
    ) -> None:
        last = trades[-1].record
        taker = self._order(_taker_id(book, last, left), last, sum(trade.record.size for trade in trades))
        taker.tif = "ioc"
        # What it did not take came to rest, and may have been hit by a stop that it set off.
        own_fills = {id(fill) for trade in trades for fill in trade.fills}
        rested = sum(
            fill.size for fill in fills if str(fill.order_id) == taker.order_id and id(fill) not in own_fills
        )
        if (remainder := left.get(taker.order_id)) and remainder.qty:
            taker.price, rested = remainder.price, rested + remainder.qty
        if rested:
            taker.qty, taker.tif = taker.qty + rested, "day"
        book.place(taker)
        for record, its_fills in trades:
            price, unexplained = self._transcript.ticks(record.price), record.size
            for fill in its_fills:
                if fill.side != record.side:  # a taker that was resting has a Fill of its own
                    qty = min(fill.size, unexplained)
                    book.trade(str(fill.order_id), taker.order_id, taker.side, price, qty)
                    unexplained -= qty
            book.trade(None, taker.order_id, taker.side, price, unexplained)


def _by_taker(records: list[MBOMsg]) -> Iterator[list[_Trade]]:
    trades: list[_Trade] = []
    for record in records:
        if record.action == Action.TRADE or not trades:
            trades.append(_Trade(record, []))
        if record.action == Action.FILL:
            trades[-1].fills.append(record)
    for _, group in groupby(trades, lambda trade: (trade.record.order_id, trade.record.side)):
        yield list(group)


def _taker_id(book: Book, trade: MBOMsg, left: dict[str, Order]) -> str:
    """The venue's id for the taker. Where it gives none, that of the order which the match left resting."""
    side, known = _SIDES[trade.side], book.orders.get(str(trade.order_id))
    if trade.order_id and (known is None or known.side == side):
        return str(trade.order_id)
    added = (key for key, order in left.items() if order.side == side and key not in book.orders)
    return next(added, book.invent_id())


def _system_ts(record: MBOMsg) -> int:
    """When the engine published the record: the nearest that a feed comes to when it took the message."""
    if record.flags & dbn.F_BAD_TS_RECV:
        return record.ts_event
    return max(record.ts_recv - record.ts_in_delta, record.ts_event)
