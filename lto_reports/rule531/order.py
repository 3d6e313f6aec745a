"""An order, and what the rules can ask of the book that holds it. The engine provides both."""

from typing import Protocol

from ..jit import inlined
from .event import Event


class Order(Protocol):
    """An order, Standard quote or eQuote. Where a row names none, it is a blank one that is on no book."""

    number: int  # `NONE` for the blank one
    symbol: int
    side: int
    mpid: int
    displayed: bool
    limit_price: int  # as sent
    book_price: int  # where it ranks
    display_price: int  # where it is shown
    size_left: int  # on the book
    awaits_withdrawal: bool  # see `hits`


class Book(Protocol):
    def new_order(self, event: Event) -> Order:
        """The order that this row sends. It is not on the book yet."""

    def place(self, order: Order, book_rank: int, shown_rank: int, shown_size: int) -> None:
        """Put an order on the book, or move it there. A rank of `EMPTY` is none."""

    def remove(self, order: Order) -> None:
        """Take an order off the book, if it is on it."""

    def last_quote(self, event: Event, side: int) -> Order:
        """The latest Standard quote to have rested for the row's MPID and symbol, on this side."""

    def set_last_quote(self, event: Event, order: Order) -> None: ...

    def next_quote(self, event: Event, side: int, or_awaiting_withdrawal: bool) -> Order:
        """One after another, this side's Standard quotes of the row's MPID in the whole underlying, and then
        the blank order. They are those on the book and, if asked, those that await a withdrawal."""

    def await_withdrawal(self, order: Order) -> None: ...

    def record_withdrawal(self, order: Order, withdrawal: Event, size: int) -> None: ...


@inlined
def is_on_the_book(order: Order) -> bool:
    return order.size_left > 0
