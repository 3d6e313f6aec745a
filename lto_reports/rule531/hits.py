"""What follows a hit: the first row after a trade by which the resting order's sender tries to withdraw it.

Rule 531 has no such report. The rulings here are this project's own, and `book` applies them to each row.
A trade starts a search for the order, on the book or not, and the first row that counts ends it.

Ruling: a cancel or purge with no network time is the exchange's own doing, and is passed over. So is every
reject, even under Rule 517.02.
"""

from ..compiled import EMPTY, HIGHEST, Record, inlined
from ..compiled.records import NONE, append, count, find
from .book_state import Listings, State
from .event import AUCTION, NO_CODE, QUOTE, Event
from .prices import BUY, SELL, rank


@inlined
def after_trade(state: State, listings: Listings, trade: Event, order: Record) -> None:
    """Start a search for the resting order, unless an earlier trade's is still open, and so serves both."""
    if not listings.follows_hits or trade.type == AUCTION or state.searches.items[order.search].is_open:
        return
    search = append(state.searches)
    search.underlying, search.order_seq, search.is_open = trade.underlying, order.seq, True
    search.mpid, search.side, search.limit_price = order.mpid, order.side, order.limit_price
    search.seq, search.size = EMPTY, EMPTY
    order.search = count(state.searches)
    if order.quote_slot != NONE:
        state.quote_slots[order.quote_slot].search = order.search
        quoted = _quotes_of(state, trade, order.mpid, order.side)
        search.next_to_purge, quoted.first_search = quoted.first_search, order.search


@inlined
def cancel_withdraws(state: State, cancel: Event, order: Record, size: int) -> bool:
    """Ruling: a cancel, whole or partial, counts if its MPID is the order's or is empty."""
    search = state.searches.items[order.search]
    if cancel.network_ts == HIGHEST:
        return False
    is_anothers = cancel.mpid != search.mpid if cancel.mpid != NONE else False
    return not is_anothers and _end(search, cancel, size)


@inlined
def purge_withdraws(state: State, purge: Event) -> bool:
    """Ruling: a purge counts for the Standard quotes of its MPID, narrowed by its symbol and side if any."""
    withdraws = False
    for side in (BUY, SELL):
        if purge.network_ts == HIGHEST or purge.side not in (side, NO_CODE):
            continue
        if purge.book != NONE:
            withdraws |= _end(_search_for_quote(state, purge, side), purge, EMPTY)
            continue
        quoted = _quotes_of(state, purge, purge.mpid, side)
        while quoted.first_search != NONE:
            search = state.searches.items[quoted.first_search]
            quoted.first_search = search.next_to_purge
            withdraws |= _end(search, purge, EMPTY)
    return withdraws


@inlined
def order_withdraws(state: State, order: Event, same_id: int) -> bool:
    """An order replaces the one whose id it repeats, and a Standard quote the one before it."""
    withdraws = same_id != NONE and _replace(state.searches.items[state.orders.items[same_id].search], order)
    if order.type == QUOTE:
        withdraws |= _replace(_search_for_quote(state, order, order.side), order)
    return withdraws


@inlined
def _replace(search: Record, order: Event) -> bool:
    """Ruling: a replacement counts if it has the same MPID and backs away: its size is zero, or its price is
    worse than the old one's as sent. Any other ends the search with no withdrawal."""
    if not search.is_open:
        return False
    is_worse = order.price != EMPTY and rank(search.side, order.price) < rank(search.side, search.limit_price)
    if order.mpid == search.mpid and (order.qty == 0 or is_worse):
        return _end(search, order, order.qty)
    search.is_open = False
    return False


@inlined
def _end(search: Record, withdrawal: Event, size: int) -> bool:
    """False if the search had ended already, or there is none."""
    if not search.is_open:
        return False
    search.is_open, search.seq, search.size = False, withdrawal.seq, size
    return True


@inlined
def _search_for_quote(state: State, event: Event, side: int) -> Record:
    return state.searches.items[state.quote_slots[2 * event.quoter + side].search]


@inlined
def _quotes_of(state: State, event: Event, mpid: int, side: int) -> Record:
    return state.purge_lists.items[find(state.purge_lists, 2 * mpid + side, event.underlying)]
