"""What a report can need from the log, picked out during the replay with no look ahead.

Nearly all of a day is quotes that no trade ever saw. What is kept is every trade and the orders that it
names, every order that might be a response with the book as it found it, each change to an order's size or
price, and the withdrawals that `hits` finds. `responses`, `windows` and `races` then apply the rule exactly.
"""

from ..compiled import EMPTY, Array, Record, compiled, inlined
from ..compiled.depth import has_rank, top
from ..compiled.records import NONE, Records, append, find, find_or_add
from .book_state import Listings, State, is_on_the_book, side_of
from .event import AOC, AUCTION, MARKET, OPG, QUOTE, Event
from .prices import BUY, SELL, opposite, price_and_size, worst_rank_reached

# The ways in which a trade can contradict the book. Each is one bit of its `faults`.
UNKNOWN_ORDER, UNKNOWN_TAKER, OTHER_SYMBOL, NOT_ON_THE_BOOK, BEYOND_ORDER, BEYOND_TAKER = (
    1 << bit for bit in range(6)
)
BEYOND_ORDER_IN_AUCTION = 1 << 6  # unlike the others, it leaves the day fit to report on


@inlined
def legs_of(listings: Listings, book: int) -> range:
    return range(listings.legs_end[book - 1], listings.legs_end[book])


@inlined
def is_strategy(listings: Listings, book: int) -> bool:
    return len(legs_of(listings, book)) > 0


@inlined
def _might_respond(state: State, listings: Listings, order: Event) -> bool:
    """A resting order that has yet to trade is on the book, so a response to it reaches the best book price
    on the other side. One that has traded has a window, which closes by the latest close so far.

    A complex order may also leg into simple ones, and a managed order may take once it is repriced.
    """
    other_side = side_of(state, order.book, opposite(order.side))
    return bool(
        order.qty > 0
        and (
            order.type == MARKET
            or has_rank(state.orders, state.nodes, other_side, worst_rank_reached(order.side, order.price))
            or order.network_ts <= other_side.latest_close_ts
            or (order.type != QUOTE and (order.book_price != EMPTY or is_strategy(listings, order.book)))
        )
    )


@inlined
def look_at_order(state: State, listings: Listings, order: Event, withdraws: bool) -> bool:
    """Keep an order that withdraws or might respond, with the book of its symbol and of each leg. True if so.

    Ruling: "at the time of the execution", in Rule 531(a)(1)(ii)(A), is just before the first response's row.
    """
    awaits_auction = order.tif in (OPG, AOC)  # it does not rest, but its trade will be checked against it
    is_asked_for = withdraws or awaits_auction or _watched(state, order, 0) != NONE
    if not (is_asked_for or _might_respond(state, listings, order)):
        return False
    keep(state, order)
    _snapshot(state, order, order.book)
    for leg in legs_of(listings, order.book):
        _snapshot(state, order, listings.leg_books[leg])
    for nth in range(state.most_watched_books):
        watched = _watched(state, order, nth)
        if watched != NONE:
            _snapshot(state, order, state.watched.items[watched].book)
    return True


@inlined
def look_at_trade(
    state: State, listings: Listings, trade: Event, resting_number: int, taker_number: int
) -> None:
    """Keep a trade and its two orders, and check it against the book. `trades` checks it against them."""
    resting, taker = state.orders.items[resting_number], state.orders.items[taker_number]
    faults = 0
    if trade.type == AUCTION:
        _keep_if_named(state, trade, resting_number, trade.order_id, trade.order_prefix)
        _keep_if_named(state, trade, taker_number, trade.taker_id, trade.taker_prefix)
        if _exceeds_what_is_left(trade, resting) or _exceeds_what_is_left(trade, taker):
            faults |= BEYOND_ORDER_IN_AUCTION
    else:
        if taker_number == NONE:
            faults |= UNKNOWN_TAKER
            miss(state, trade, trade.taker_id, trade.taker_prefix)
        else:
            _keep_order(state, taker)
            if taker.book == trade.book and trade.qty > taker.size_to_take:
                faults |= BEYOND_TAKER

        if resting_number != NONE:
            _keep_order(state, resting)
            faults |= _fault_against(trade, resting)
            # No window on this order can close later than this.
            latest_ts = max(resting.latest_ts, taker.latest_ts)
            side = side_of(state, resting.book, resting.side)
            side.latest_close_ts = max(side.latest_close_ts, latest_ts + listings.longest_window_ns)
            if taker_number != NONE and taker.seq > resting.seq and not _saw(listings, taker, trade.book):
                miss(state, trade, trade.taker_id, trade.taker_prefix)
        elif trade.order_id != EMPTY:
            faults |= UNKNOWN_ORDER
            miss(state, trade, trade.order_id, trade.order_prefix)

    order_seq = resting.seq if resting_number != NONE else EMPTY
    _keep_row(state, trade.position, order_seq, taker.seq if taker_number != NONE else EMPTY, faults)


@inlined
def miss(state: State, trade: Event, order_id: int, prefix: int) -> None:
    """A trade names an order that was let go, or whose view of this book was not kept. That is rare, and
    the log is then replayed once more, with that id watched: every order that has it is kept."""
    missed = append(state.missed)
    missed.order_id, missed.scope, missed.book = order_id, prefix + trade.underlying, trade.book


@compiled
def watch(watched: Records, order_ids: Array, scopes: Array, nths: Array, books: Array) -> None:
    """An id may be watched on several books, which `nths` counts from 0."""
    for row in range(len(books)):
        watched.items[find_or_add(watched, order_ids[row], scopes[row] + (nths[row] << 32))].book = books[row]


@inlined
def _watched(state: State, order: Event, nth: int) -> int:
    scope = order.order_prefix + order.underlying + (nth << 32)
    return find(state.watched, order.order_id, scope) if nth < state.most_watched_books else NONE


@inlined
def before_change(state: State, event: Event, order: Record) -> None:
    """Rule 531(a)(1)(i)(G) needs an order's size and price as they were when its first response came."""
    if not order.has_changed:
        order.has_changed = True
        _record_state(state, event.underlying, order, order.seq)


@inlined
def after_change(state: State, event: Event, order: Record) -> None:
    _record_state(state, event.underlying, order, event.seq)


@inlined
def _fault_against(trade: Event, resting: Record) -> int:
    if resting.book != trade.book:
        return OTHER_SYMBOL
    if not is_on_the_book(resting):
        return NOT_ON_THE_BOOK
    return BEYOND_ORDER if trade.qty > resting.size_left else 0


@inlined
def _exceeds_what_is_left(trade: Event, order: Record) -> bool:
    return bool(order.book == trade.book and 0 < order.size_left < trade.qty)


@inlined
def _keep_if_named(state: State, trade: Event, number: int, order_id: int, prefix: int) -> None:
    if number != NONE:
        _keep_order(state, state.orders.items[number])
    elif order_id != EMPTY:
        miss(state, trade, order_id, prefix)


@inlined
def _saw(listings: Listings, taker: Record, book: int) -> bool:
    is_its_own = taker.book == book
    for leg in legs_of(listings, taker.book):
        is_its_own |= listings.leg_books[leg] == book
    return bool(taker.has_snapshot and is_its_own)


@inlined
def keep(state: State, event: Event) -> None:
    _keep_row(state, event.position, EMPTY, EMPTY, 0)


@inlined
def _keep_order(state: State, order: Record) -> None:
    if not order.is_kept:
        order.is_kept = True
        _keep_row(state, order.position, EMPTY, EMPTY, 0)


@inlined
def _keep_row(state: State, position: int, order_seq: int, taker_seq: int, faults: int) -> None:
    kept = append(state.kept_rows)
    kept.position, kept.order_seq, kept.taker_seq, kept.faults = position, order_seq, taker_seq, faults


@inlined
def _record_state(state: State, underlying: int, order: Record, seq: int) -> None:
    new = append(state.order_states)
    new.underlying, new.order_seq, new.seq, new.size_left = underlying, order.seq, seq, order.size_left
    new.book_price, new.display_price = order.book_price, order.display_price


@inlined
def _snapshot(state: State, order: Event, book: int) -> None:
    """The BBO is each side's best display price, with the total size shown there. A strategy's implied price
    takes each leg's best book price instead, with the size of the displayed orders ranked there."""
    bid, ask = (
        top(state.orders, state.nodes, side_of(state, book, BUY)),
        top(state.orders, state.nodes, side_of(state, book, SELL)),
    )
    new = append(state.snapshots)
    new.underlying, new.seq, new.book = order.underlying, order.seq, book
    new.bid_price, new.bid_size = price_and_size(BUY, bid.best_shown_rank, bid.size_at_best_shown)
    new.ask_price, new.ask_size = price_and_size(SELL, ask.best_shown_rank, ask.size_at_best_shown)
    new.ranked_bid_price, new.ranked_bid_size = price_and_size(BUY, bid.best_rank, bid.size_at_best)
    new.ranked_ask_price, new.ranked_ask_size = price_and_size(SELL, ask.best_rank, ask.size_at_best)
