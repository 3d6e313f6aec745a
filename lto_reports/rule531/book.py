"""The book: what each row of an engine's log does to the orders at rest.

Rule 531(a)(1)(i) and (ii) report on resting orders and on the market around them, and take the book as given.
This is the one place that builds it. `evidence` says what a report needs from it on the way.
"""

from ..compiled import EMPTY, Array, Record, compiled, inlined
from ..compiled.depth import set_place, take_place, vacate_place
from ..compiled.records import NONE, add, find, remove
from . import evidence
from .book_state import (
    CANCEL,
    DAY,
    GTC,
    NO_CODE,
    ORDER,
    PURGE,
    QUOTE,
    REJECT,
    REPRICE,
    TRADE,
    Event,
    Listings,
    State,
    event_in,
    has_room_for_a_row,
    side_of,
)  # fmt: skip
from .prices import BUY, SELL, rank
from .rejects import is_technical


@compiled
def replay(state: State, listings: Listings, batch: Event, start: int, replaces_its_like: Array) -> int:
    """Apply the rows from `start`, which are in `seq` order within each underlying. Returns where it stopped.

    `replaces_its_like` is set for each order that replaces one with its id, symbol and side.
    """
    for row in range(start, len(batch.seq)):
        if not has_room_for_a_row(state):
            return row
        event = event_in(batch, row)
        if event.kind == ORDER:
            # First, since the market that an order found still has whatever the order replaces.
            is_needed = evidence.look_at_order(state, listings, event)
            replaces_its_like[row] = _replace_by_id(state, event)
            _enter(state, event, is_needed)
        elif event.kind == TRADE:
            _trade(state, listings, event)
        elif event.kind == CANCEL:
            _cancel(state, event)
        elif event.kind == REPRICE:
            _reprice(state, event)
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
def _replace_by_id(state: State, event: Event) -> bool:
    """An order that repeats an id is the member's cancel/replace. It removes the old order, and is new."""
    number = _named(state, event, event.order_id, event.order_prefix)
    if number == NONE:
        return False
    old = state.orders.items[number]
    old.is_kept = False  # no later row can name it
    _leave(state, number)
    return bool(old.book == event.book and old.side == event.side)


@inlined
def _enter(state: State, event: Event, is_needed: bool) -> None:
    """An order rests if it has a price, a size above zero and a time in force of day or GTC.

    A Standard quote replaces the previous one of its MPID, symbol and side. With size zero it only withdraws.
    """
    rests = event.price != EMPTY and event.qty > 0 and event.tif in (DAY, GTC)
    slot = _withdraw_quote(state, event.book, event.side, event.mpid) if event.type == QUOTE else NONE
    if not (rests or is_needed):
        return

    number = add(state.orders, event.order_id, event.order_prefix + event.underlying)
    order = state.orders.items[number]
    order.position, order.seq, order.book, order.side = event.position, event.seq, event.book, event.side
    order.network_ts, order.system_ts = event.network_ts, event.system_ts
    order.size_left, order.size_to_take, order.displayed = event.qty, event.qty, event.displayed
    order.is_kept, order.has_snapshot, order.has_changed = is_needed, is_needed, False
    order.place = order.quote_slot = NONE
    _set_prices(order, event)
    if rests:
        order.place = take_place(state.places, side_of(state, order.book, order.side))
        _show(state, order)
        if event.type == QUOTE:
            _stand_quote(state, event, slot, number)


@inlined
def _set_prices(order: Record, event: Event) -> None:
    """An order is ranked at `book_price`, else `price`, and shown at `display_price`, else the book price."""
    order.book_price = event.price if event.book_price == EMPTY else event.book_price
    order.display_price = order.book_price if event.display_price == EMPTY else event.display_price


@inlined
def _show(state: State, order: Record) -> None:
    """An order that is not displayed has its rank, but shows no price and adds no size."""
    set_place(
        state.places,
        side_of(state, order.book, order.side),
        order.place,
        rank(order.side, order.book_price),
        rank(order.side, order.display_price) if order.displayed else EMPTY,
        order.size_left if order.displayed else 0,
    )


@inlined
def _trade(state: State, listings: Listings, event: Event) -> None:
    """A trade reduces its resting order, and its taker too if that is on the trade's symbol.

    So a complex order that trades with simple ones is reduced once, by its row on the strategy.
    """
    resting = _named(state, event, event.order_id, event.order_prefix)
    taker = _named(state, event, event.taker_id, event.taker_prefix)
    evidence.look_at_trade(state, listings, event, resting, taker)
    taker_is_on_the_symbol = taker != NONE and state.orders.items[taker].book == event.book
    _reduce(state, event, resting, event.qty)
    if taker_is_on_the_symbol:
        order = state.orders.items[taker]
        order.size_to_take = max(order.size_to_take - event.qty, 0)
        _reduce(state, event, taker, event.qty)


@inlined
def _cancel(state: State, event: Event) -> None:
    """A cancel removes the order, or only `qty` of it. Of an order that is already gone, it does nothing."""
    number = _named(state, event, event.order_id, event.order_prefix)
    if event.qty != EMPTY:
        _reduce(state, event, number, event.qty)
    elif number != NONE:
        _leave(state, number)


@inlined
def _reprice(state: State, event: Event) -> None:
    """A reprice is the exchange's own doing. The order keeps its identity, times, size and windows."""
    number = _named(state, event, event.order_id, event.order_prefix)
    if number != NONE:
        order = state.orders.items[number]
        evidence.before_change(state, event, order)
        _set_prices(order, event)
        evidence.after_change(state, event, order)
        if order.place != NONE:
            _show(state, order)


@inlined
def _reject(state: State, listings: Listings, event: Event) -> None:
    """A reject never enters the book. But under Rule 517.02 it may cancel the quote it was to replace."""
    if listings.rejects_cancel_quotes and event.type == QUOTE:
        on_strategy = evidence.is_strategy(listings, event.book)
        if is_technical(event, listings.classes[event.underlying], on_strategy):
            _withdraw_quote(state, event.book, event.side, event.mpid)


@inlined
def _purge(state: State, event: Event) -> None:
    """A purge removes the MPID's Standard quotes in the underlying. A symbol, a side or both narrow it.

    Ruling: it reaches quotes on strategies as well as on series.
    """
    for side in (BUY, SELL):
        if event.side not in (side, NO_CODE):
            continue
        if event.book != NONE:
            _withdraw_quote(state, event.book, side, event.mpid)
            continue
        quoted = state.purge_lists.items[find(state.purge_lists, 2 * event.mpid + side, event.underlying)]
        while quoted.first_slot != NONE:
            slot = state.quote_slots.items[quoted.first_slot]
            quoted.first_slot, slot.is_listed = slot.next_to_purge, False
            if slot.order != NONE:
                _leave(state, slot.order)


@inlined
def _withdraw_quote(state: State, book: int, side: int, mpid: int) -> int:
    """Remove the MPID's Standard quote, if one stands. Returns its slot, if it ever had one."""
    slot = find(state.quote_slots, 2 * book + side, mpid)
    if state.quote_slots.items[slot].order != NONE:
        _leave(state, state.quote_slots.items[slot].order)
    return slot


@inlined
def _stand_quote(state: State, event: Event, slot_number: int, order_number: int) -> None:
    """Put a Standard quote where its MPID's next quote, or a purge, will find it."""
    number = (
        slot_number
        if slot_number != NONE
        else add(state.quote_slots, 2 * event.book + event.side, event.mpid)
    )
    slot = state.quote_slots.items[number]
    slot.order, state.orders.items[order_number].quote_slot = order_number, number
    if not slot.is_listed:
        key = 2 * event.mpid + event.side
        found = find(state.purge_lists, key, event.underlying)
        quoted = state.purge_lists.items[
            found if found != NONE else add(state.purge_lists, key, event.underlying)
        ]
        slot.next_to_purge, slot.is_listed, quoted.first_slot = quoted.first_slot, True, number


@inlined
def _reduce(state: State, event: Event, number: int, size: int) -> None:
    order = state.orders.items[number]
    if order.place == NONE:
        return
    evidence.before_change(state, event, order)
    order.size_left = max(order.size_left - size, 0)
    evidence.after_change(state, event, order)
    if order.size_left:
        _show(state, order)
    else:
        _leave(state, number)


@inlined
def _leave(state: State, number: int) -> None:
    """Take an order off the book. Unless it is kept it is forgotten, so memory follows the live book."""
    order = state.orders.items[number]
    if order.place != NONE:
        vacate_place(state.places, side_of(state, order.book, order.side), order.place)
        state.quote_slots.items[order.quote_slot].order = NONE
        order.place = order.quote_slot = NONE
    if not order.is_kept:
        remove(state.orders, number)
