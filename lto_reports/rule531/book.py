"""The book: what each row of an engine's log does to the orders at rest.

Rule 531(a)(1)(i) and (ii) report on resting orders and on the market around them, and take the book as given.
This is the one place that builds it. The rows of an underlying apply in `seq` order, and an id in a row means
the latest order whose id is the same text. `hits` says which rows also withdraw an order that has traded.
"""

from ..jit import EMPTY, NONE, Record, inlined
from . import hits
from .event import DAY, GTC, NO_CODE, QUOTE, Event
from .order import Book, Order, is_on_the_book
from .prices import BUY, SELL, rank
from .rejects import cancels_last_quote


@inlined
def may_rest(event: Event) -> bool:
    return event.tif in (DAY, GTC)


@inlined
def rests(event: Event) -> bool:
    """An order rests if it has a price, a size above zero and a time in force of day or GTC."""
    return event.price != EMPTY and event.qty > 0 and may_rest(event)


@inlined
def apply_order(book: Book, event: Event, same_id: Order) -> Order:
    """An order that repeats an id is the member's cancel/replace. It removes the old order, and is new.

    A Standard quote replaces the previous one of its MPID, symbol and side. With size zero it only withdraws.
    """
    if same_id.number != NONE:
        _replace(book, event, same_id)
    if event.type == QUOTE:
        _replace(book, event, book.last_quote(event, event.side))
    order = book.new_order(event)
    _set_prices(order, event)
    if rests(event):
        order.size_left = event.qty
        show(book, order)
        if event.type == QUOTE:
            book.set_last_quote(event, order)
    return order


@inlined
def apply_trade(book: Book, trade: Event, resting: Order, taker: Order) -> None:
    """A trade reduces its resting order, and its taker too if that is on the trade's symbol.

    So a complex order that trades with simple ones is reduced once, by its row on the strategy.
    """
    hits.after_trade(book, trade, resting)
    _reduce(book, resting, trade.qty)
    if reduces_taker(trade, taker):
        _reduce(book, taker, trade.qty)


@inlined
def reduces_taker(trade: Event, taker: Order) -> bool:
    return taker.symbol == trade.symbol


@inlined
def apply_cancel(book: Book, cancel: Event, order: Order) -> None:
    """A cancel removes the order, or only `qty` of it. Of an order that is already gone, it does nothing."""
    hits.on_cancel(book, cancel, order)
    _reduce(book, order, order.size_left if cancel.qty == EMPTY else cancel.qty)


@inlined
def apply_reprice(book: Book, reprice: Event, order: Order) -> None:
    """A reprice is the exchange's own doing. The order keeps its identity, times, size and windows."""
    _set_prices(order, reprice)
    show(book, order)


@inlined
def apply_reject(book: Book, reject: Event, class_rules: Record, on_strategy: bool) -> None:
    """A reject never enters the book. But under Rule 517.02 it may cancel the quote it was to replace."""
    if cancels_last_quote(reject, class_rules, on_strategy):
        book.remove(book.last_quote(reject, reject.side))


@inlined
def apply_purge(book: Book, purge: Event) -> None:
    """A purge reaches the MPID's Standard quotes in the underlying. A symbol, a side or both narrow it.

    Ruling: it reaches quotes on strategies as well as on series.
    """
    for side in (BUY, SELL):
        if purge.side not in (side, NO_CODE):
            continue
        if purge.symbol != NONE:
            _purge(book, purge, book.last_quote(purge, side))
            continue
        while True:
            quote = book.next_quote(purge, side, hits.can_withdraw(purge))
            if quote.number == NONE:
                break
            _purge(book, purge, quote)


@inlined
def show(book: Book, order: Order) -> None:
    """An order that is not displayed has its rank on the book, but shows no price and adds no size."""
    if not is_on_the_book(order):
        return
    shown_rank = rank(order.side, order.display_price) if order.displayed else EMPTY
    book.place(
        order, rank(order.side, order.book_price), shown_rank, order.size_left if order.displayed else 0
    )


@inlined
def _set_prices(order: Order, event: Event) -> None:
    """An order is ranked at `book_price`, else `price`, and shown at `display_price`, else the book price."""
    order.book_price = event.price if event.book_price == EMPTY else event.book_price
    order.display_price = order.book_price if event.display_price == EMPTY else event.display_price


@inlined
def _replace(book: Book, new: Event, old: Order) -> None:
    hits.on_replacement(book, new, old)
    book.remove(old)


@inlined
def _purge(book: Book, purge: Event, quote: Order) -> None:
    hits.on_purge(book, purge, quote)
    book.remove(quote)


@inlined
def _reduce(book: Book, order: Order, size: int) -> None:
    if order.size_left > size:
        order.size_left -= size
        show(book, order)
    else:
        book.remove(order)
