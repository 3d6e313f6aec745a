"""What only the live book can show to be wrong with a row, and the words for it."""

from ...jit import EMPTY, NONE, Record, inlined
from ...rule531.book import reduces_taker
from ...rule531.event import AUCTION
from ...rule531.order import is_on_the_book

# Each is one bit of a kept row's `faults`.
(
    UNKNOWN_ORDER,
    UNKNOWN_TAKER,
    OTHER_SYMBOL,
    NOT_ON_THE_BOOK,
    BEYOND_ORDER,
    BEYOND_TAKER,
    REUSED_ID,
    TAKER_HAD_LEFT,
    BEYOND_ORDER_IN_AUCTION,
) = (1 << bit for bit in range(9))

_LOST = "is part of the log missing?"
_UNKNOWN = f"a trade names an unknown order: no earlier order has this id; {_LOST}"
# The column that shows each, and its cause.
DAMAGE = {
    UNKNOWN_ORDER: ("order_id", _UNKNOWN),
    UNKNOWN_TAKER: ("taker_id", _UNKNOWN),
    OTHER_SYMBOL: ("order_id", "a trade is not on its resting order's symbol; is one of the two wrong?"),
    NOT_ON_THE_BOOK: (
        "order_id",
        "a trade names an order that is not on the book: it never rested, had already left, or is missing "
        "from the log",
    ),
    BEYOND_ORDER: ("qty", f"a trade is beyond the size left of its resting order; {_LOST}"),
    BEYOND_TAKER: ("qty", "a trade is beyond the size of its taker; is a trade logged twice?"),
    REUSED_ID: (
        "order_id",
        "an order repeats the id of one on another symbol or side; ids must be unique within an underlying",
    ),
}
# These leave the rows fit to replay; see `Findings.contradictions`.
CONTRADICTIONS = {
    TAKER_HAD_LEFT: (
        "taker_id",
        "a trade names a taker that had already left the book, or is missing from the log",
    ),
    BEYOND_ORDER_IN_AUCTION: ("qty", "an auction's trade is beyond the size left of one of its orders"),
}


@inlined
def faults_of_trade(trade: Record, resting: Record, taker: Record, had_order: bool, had_taker: bool) -> int:
    """`had_order` and `had_taker` are false if the log has certainly had no order with that id."""
    if trade.type == AUCTION:
        is_beyond = _exceeds_what_is_left(trade, resting) or _exceeds_what_is_left(trade, taker)
        return BEYOND_ORDER_IN_AUCTION if is_beyond else 0
    return _of_resting_order(trade, resting, had_order) | _of_taker(trade, taker, had_taker)


@inlined
def _of_resting_order(trade: Record, resting: Record, had_order: bool) -> int:
    if trade.id_key == EMPTY:  # a complex order's own row, as it legs in
        return 0
    if resting.number == NONE:
        return NOT_ON_THE_BOOK if had_order else UNKNOWN_ORDER
    if resting.symbol != trade.symbol:
        return OTHER_SYMBOL
    if not is_on_the_book(resting):
        return NOT_ON_THE_BOOK
    return BEYOND_ORDER if trade.qty > resting.size_left else 0


@inlined
def _of_taker(trade: Record, taker: Record, had_taker: bool) -> int:
    if taker.number == NONE:
        return TAKER_HAD_LEFT if had_taker else UNKNOWN_TAKER
    return BEYOND_TAKER if reduces_taker(trade, taker) and trade.qty > taker.size_to_take else 0


@inlined
def _exceeds_what_is_left(trade: Record, order: Record) -> bool:
    return bool(order.symbol == trade.symbol and 0 < order.size_left < trade.qty)
