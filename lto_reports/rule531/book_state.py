"""What the replay of `book` reads, what it holds between one row and the next, and what it writes."""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import Array, Record, inlined
from ..compiled.depth import SIDE_FIELDS, new_places
from ..compiled.records import Records, count, has_room, new_index, new_list, with_room
from ..tables.inputs import EVENTS
from ..tables.limits import MAX_LEGS

ORDER, TRADE, CANCEL, REPRICE, REJECT, PURGE = map(
    EVENTS["event"].codes.index, ("order", "trade", "cancel", "reprice", "reject", "purge")
)
MARKET, QUOTE, AUCTION = map(EVENTS["type"].codes.index, ("market", "quote", "auction"))
DAY, GTC = map(EVENTS["tif"].codes.index, ("day", "gtc"))
NO_CODE = 255


class Event(NamedTuple):
    """One row of the log as integers, or a batch of rows with an array in each field."""

    position: Any  # how many rows the replay has had before it
    seq: Any
    kind: Any
    network_ts: Any
    system_ts: Any
    underlying: Any
    book: Any  # its symbol's number, or `NONE`
    order_id: Any  # an id is a number and a prefix; see `split_ids`
    order_prefix: Any
    taker_id: Any
    taker_prefix: Any
    mpid: Any
    type: Any
    tif: Any
    side: Any
    price: Any
    qty: Any
    book_price: Any
    display_price: Any
    displayed: Any
    reason: Any  # see `rejects.classify_reasons`


@inlined
def event_in(batch: Event, row: int) -> Event:
    return Event(
        batch.position[row], batch.seq[row], batch.kind[row], batch.network_ts[row], batch.system_ts[row],
        batch.underlying[row], batch.book[row], batch.order_id[row], batch.order_prefix[row],
        batch.taker_id[row], batch.taker_prefix[row], batch.mpid[row], batch.type[row], batch.tif[row],
        np.int64(batch.side[row]), batch.price[row], batch.qty[row], batch.book_price[row],
        batch.display_price[row], batch.displayed[row], batch.reason[row],
    )  # fmt: skip


class Listings(NamedTuple):
    """What is fixed for the day."""

    classes: Array  # by underlying; see `rejects.CLASS_RULES`
    legs_end: Array  # by book, where its legs end in `leg_books`; they start where the last book's end
    leg_books: Array
    longest_window_ns: int
    rejects_cancel_quotes: bool


SIDE = np.dtype([*SIDE_FIELDS.items(), ("latest_close_ts", np.int64)], align=True)
QUOTE_COLUMNS = ("bid_price", "bid_size", "ask_price", "ask_size")


class State(NamedTuple):
    sides: Array  # two for each book
    places: Records  # see `compiled.depth`
    orders: Records  # by id and underlying: those on the book, and those that are kept
    quote_slots: Records  # by side and MPID: the Standard quote that stands there
    purge_lists: Records  # by MPID, underlying and side: the slots quoted since the last purge
    watched: Records  # see `evidence.watch`
    # The rest is output, and is taken away after each batch.
    kept_rows: Records
    order_states: Records
    snapshots: Records


def new_state(watched: Records | None = None) -> State:
    def whole_numbers(*names: str) -> dict[str, type]:
        return dict.fromkeys(names, np.int64)

    return State(
        sides=np.zeros(0, SIDE),
        places=new_places(),
        orders=new_index(
            **dict.fromkeys(("book", "place", "quote_slot", "size_left", "size_to_take"), np.int32),
            **whole_numbers("position", "seq", "network_ts", "system_ts", "book_price", "display_price"),
            side=np.int8,
            **dict.fromkeys(("displayed", "is_kept", "has_snapshot", "has_changed"), np.bool_),
        ),
        quote_slots=new_index(order=np.int32, next_to_purge=np.int32, is_listed=np.bool_),
        purge_lists=new_index(first_slot=np.int32),
        watched=watched or new_index(book=np.int32),
        kept_rows=new_list(**whole_numbers("position", "order_seq", "taker_seq", "faults")),
        order_states=new_list(
            **whole_numbers("underlying", "order_seq", "seq", "size_left", "book_price", "display_price")
        ),
        snapshots=new_list(
            **whole_numbers("underlying", "seq", "book", *QUOTE_COLUMNS),
            **whole_numbers(*(f"ranked_{name}" for name in QUOTE_COLUMNS)),
        ),
    )


@inlined
def side_of(state: State, book: int, side: int) -> Record:
    return state.sides[2 * book + side]


@inlined
def _most_added_by_a_row(state: State) -> int:
    return 1 + MAX_LEGS + count(state.watched)  # an order's snapshots


@inlined
def has_room_for_a_row(state: State) -> bool:
    more = _most_added_by_a_row(state)
    return (
        has_room(state.places, more)
        and has_room(state.orders, more)
        and has_room(state.quote_slots, more)
        and has_room(state.purge_lists, more)
        and has_room(state.watched, more)
        and has_room(state.kept_rows, more)
        and has_room(state.order_states, more)
        and has_room(state.snapshots, more)
    )


def with_room_for_a_row(state: State) -> State:
    return State(state.sides, *(with_room(records, _most_added_by_a_row(state)) for records in state[1:]))
