"""The book: what each row of an engine's log does to the orders at rest.

Rule 531(a)(1)(i) and (ii) report on resting orders and on the market around them, and take the book as given.
This is the one place that builds it. `evidence` says what a report needs from it on the way, and `hits`
which rows withdraw an order that has traded.
"""

from ..compiled import EMPTY, Array, Record, compiled, inlined
from ..compiled.depth import give_up_record, set_ranks, take_record
from ..compiled.records import NONE, find, find_or_add, set_key
from . import evidence, hits
from .book_state import (
    REPLACES_ITS_LIKE,
    ROWS_AT_A_TIME,
    TAKES_ANOTHERS_ID,
    THROUGH_THE_LIMIT,
    Listings,
    State,
    has_room_for_more_rows,
    is_on_the_book,
    prefetch_after,
    side_of,
)
from .event import CANCEL, DAY, GTC, NO_CODE, ORDER, PURGE, QUOTE, REJECT, REPRICE, TRADE, Event, event_in
from .prices import BUY, SELL, rank
from .rejects import is_technical


@compiled
def replay(state: State, listings: Listings, batch: Event, start: int, notes: Array) -> int:
    """Apply the rows from `start`, which are in `seq` order within each underlying. Returns where it stopped.

    `notes` gets what only the book can show of each row; `book_state` names the bits.
    """
    for row in range(max(start, 0), len(batch.seq)):
        if (row - start) % ROWS_AT_A_TIME == 0 and not has_room_for_more_rows(state):
            return row
        prefetch_after(state, batch, row)
        if batch.kind[row] == ORDER:
            event = event_in(batch, row)  # here, so that only the columns that an order has are read
            same_id = _order_with_its_id(state, event)
            withdraws = listings.follows_hits and hits.order_withdraws(state, event, same_id)
            # The market that an order found still has whatever the order replaces.
            is_needed = evidence.look_at_order(state, listings, event, withdraws)
            notes[row] = _replace_by_id(state, listings, event, same_id)
            _enter(state, event, is_needed)
            continue
        event = event_in(batch, row)
        if event.kind == TRADE:
            _trade(state, listings, event)
        elif event.kind == CANCEL:
            _cancel(state, listings, event)
        elif event.kind == REPRICE:
            notes[row] = _reprice(state, event)
        elif event.kind == REJECT:
            _reject(state, listings, event)
        elif event.kind == PURGE:
            _purge(state, event)
    return len(batch.seq)


@inlined
def _named(state: State, event: Event, order_id: int, prefix: int) -> int:
    """An id means the latest order with that id in the row's underlying."""
    return NONE if order_id == EMPTY else find(state.orders, order_id, prefix + event.underlying)


@inlined
def _order_with_its_id(state: State, order: Event) -> int:
    if order.order_id > state.highest_ids[order.underlying]:  # so it is new, as most are
        state.highest_ids[order.underlying] = order.order_id
        return NONE
    return _named(state, order, order.order_id, order.order_prefix)


@inlined
def _replace_by_id(state: State, listings: Listings, event: Event, number: int) -> int:
    """An order that repeats an id is the member's cancel/replace. It removes the old order, and is new."""
    if number == NONE:
        return 0
    old = state.orders.items[number]
    is_anothers = listings.members[old.mpid] != listings.members[event.mpid]
    notes = TAKES_ANOTHERS_ID if is_on_the_book(old) and is_anothers else 0
    old.is_kept = False  # no later row can name it
    _leave(state, number)
    return notes | (REPLACES_ITS_LIKE if old.book == event.book and old.side == event.side else 0)


@inlined
def _enter(state: State, event: Event, is_needed: bool) -> None:
    """An order rests if it has a price, a size above zero and a time in force of day or GTC.

    A Standard quote replaces the previous one of its MPID, symbol and side. With size zero it only withdraws.
    """
    rests = event.price != EMPTY and event.qty > 0 and event.tif in (DAY, GTC)
    if event.type == QUOTE:
        _withdraw_quote(state, event, event.side)
    if not (rests or is_needed):
        return

    number = take_record(state.orders, state.nodes, side_of(state, event.book, event.side))
    set_key(state.orders, number, event.order_id, event.order_prefix + event.underlying)
    order = state.orders.items[number]
    order.position, order.seq, order.book, order.side = event.position, event.seq, event.book, event.side
    order.latest_ts, order.displayed = max(event.network_ts, event.system_ts), event.displayed
    order.limit_price, order.mpid, order.search = event.price, event.mpid, NONE
    order.size_left, order.size_to_take = event.qty if rests else 0, event.qty
    order.is_kept, order.has_snapshot, order.has_changed = is_needed, is_needed, False
    order.quote_slot = _stand_quote(state, event, number) if rests and event.type == QUOTE else NONE
    _set_prices(order, event)
    _show(state, number)


@inlined
def _set_prices(order: Record, event: Event) -> None:
    """An order is ranked at `book_price`, else `price`, and shown at `display_price`, else the book price."""
    order.book_price = event.price if event.book_price == EMPTY else event.book_price
    order.display_price = order.book_price if event.display_price == EMPTY else event.display_price


@inlined
def _show(state: State, number: int) -> None:
    """An order that is not displayed has its rank on the book, but shows no price and adds no size."""
    order = state.orders.items[number]
    is_shown = is_on_the_book(order) and order.displayed
    set_ranks(
        state.orders,
        state.nodes,
        side_of(state, order.book, order.side),
        number,
        rank(order.side, order.book_price) if is_on_the_book(order) else EMPTY,
        rank(order.side, order.display_price) if is_shown else EMPTY,
        order.size_left if is_shown else 0,
    )


@inlined
def _trade(state: State, listings: Listings, event: Event) -> None:
    """A trade reduces its resting order, and its taker too if that is on the trade's symbol.

    So a complex order that trades with simple ones is reduced once, by its row on the strategy.
    """
    resting = _named(state, event, event.order_id, event.order_prefix)
    taker = _named(state, event, event.taker_id, event.taker_prefix)
    evidence.look_at_trade(state, listings, event, resting, taker)
    if resting != NONE:
        hits.after_trade(state, listings, event, state.orders.items[resting])
    taker_is_on_the_symbol = taker != NONE and state.orders.items[taker].book == event.book
    _reduce(state, event, resting, event.qty)
    if taker_is_on_the_symbol:
        order = state.orders.items[taker]
        order.size_to_take = max(order.size_to_take - event.qty, 0)
        _reduce(state, event, taker, event.qty)


@inlined
def _cancel(state: State, listings: Listings, event: Event) -> None:
    """A cancel removes the order, or only `qty` of it. Of an order that is already gone, it does nothing."""
    number = _named(state, event, event.order_id, event.order_prefix)
    if number == NONE:
        return
    order, size = state.orders.items[number], event.qty
    if listings.cancel_qty_is_left and size != EMPTY:
        size = max(order.size_left - size, 0) if size else EMPTY
    if hits.cancel_withdraws(state, event, order, size):
        evidence.keep(state, event)
    if size == EMPTY:
        _leave(state, number)
    else:
        _reduce(state, event, number, size)


@inlined
def _reprice(state: State, event: Event) -> int:
    """A reprice is the exchange's own doing. The order keeps its identity, times, size and windows."""
    number = _named(state, event, event.order_id, event.order_prefix)
    if number == NONE:
        return 0
    order = state.orders.items[number]
    evidence.before_change(state, event, order)
    _set_prices(order, event)
    evidence.after_change(state, event, order)
    _show(state, number)
    is_through = rank(order.side, order.book_price) > rank(order.side, order.limit_price)
    return THROUGH_THE_LIMIT if is_through and order.limit_price != EMPTY else 0


@inlined
def _reject(state: State, listings: Listings, event: Event) -> None:
    """A reject never enters the book. But under Rule 517.02 it may cancel the quote it was to replace."""
    if listings.rejects_cancel_quotes and event.type == QUOTE:
        on_strategy = evidence.is_strategy(listings, event.book)
        if is_technical(event, listings.classes[event.underlying], on_strategy):
            _withdraw_quote(state, event, event.side)


@inlined
def _purge(state: State, event: Event) -> None:
    """A purge removes the MPID's Standard quotes in the underlying. A symbol, a side or both narrow it.

    Ruling: it reaches quotes on strategies as well as on series.
    """
    if hits.purge_withdraws(state, event):
        evidence.keep(state, event)
    for side in (BUY, SELL):
        if event.side not in (side, NO_CODE):
            continue
        if event.book != NONE:
            _withdraw_quote(state, event, side)
            continue
        quoted = state.purge_lists.items[find(state.purge_lists, 2 * event.mpid + side, event.underlying)]
        while quoted.first_slot != NONE:
            slot = state.quote_slots[quoted.first_slot]
            quoted.first_slot, slot.is_listed = slot.next_to_purge, False
            if slot.order != NONE:
                _leave(state, slot.order)


@inlined
def _withdraw_quote(state: State, event: Event, side: int) -> None:
    """Remove the Standard quote of the row's MPID and symbol, if one stands on this side."""
    standing = state.quote_slots[2 * event.quoter + side].order
    if standing != NONE:
        _leave(state, standing)


@inlined
def _stand_quote(state: State, event: Event, order_number: int) -> int:
    """Put a Standard quote in the slot where its MPID's next quote, or a purge, will find it."""
    number: int = 2 * event.quoter + event.side
    slot = state.quote_slots[number]
    slot.order = order_number
    if not slot.is_listed:
        quoted = state.purge_lists.items[
            find_or_add(state.purge_lists, 2 * event.mpid + event.side, event.underlying)
        ]
        slot.next_to_purge, slot.is_listed, quoted.first_slot = quoted.first_slot, True, number
    return number


@inlined
def _reduce(state: State, event: Event, number: int, size: int) -> None:
    order = state.orders.items[number]
    if not is_on_the_book(order):
        return
    evidence.before_change(state, event, order)
    order.size_left = max(order.size_left - size, 0)
    evidence.after_change(state, event, order)
    if is_on_the_book(order):
        _show(state, number)
    else:
        _leave(state, number)


@inlined
def _leave(state: State, number: int) -> None:
    """Take an order off the book. Unless it is kept it is forgotten, so memory follows the live book."""
    order = state.orders.items[number]
    state.quote_slots[order.quote_slot].order = NONE
    order.size_left, order.quote_slot = 0, NONE
    _show(state, number)
    if not order.is_kept:
        give_up_record(state.orders, side_of(state, order.book, order.side), number)
