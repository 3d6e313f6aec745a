"""What the replay of `book` holds between one row and the next, and what it writes."""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import Array, Record, inlined, prefetch
from ..compiled.depth import ORDER_FIELDS, SIDE_FIELDS, new_nodes
from ..compiled.records import (
    NUMBER,
    Records,
    first_cell,
    has_room,
    lengthened,
    new_index,
    new_list,
    with_room,
)
from ..tables.limits import MAX_LEGS
from .event import Event


class Listings(NamedTuple):
    """What is fixed for the day."""

    classes: Array  # by underlying; see `rejects.CLASS_RULES`
    legs_end: Array  # by book, where its legs end in `leg_books`; they start where the last book's end
    leg_books: Array
    members: Array  # by MPID, a number for its member; 0 if it has none
    longest_window_ns: int  # of any race
    follows_hits: bool  # a report needs the withdrawals; see `hits`
    rejects_cancel_quotes: bool
    cancel_qty_is_left: bool  # the log gives what a cancel leaves, instead of what it removes


# What the replay can note of a row, one bit each.
REPLACES_ITS_LIKE, TAKES_ANOTHERS_ID, THROUGH_THE_LIMIT = 1, 2, 4


QUOTE_COLUMNS = ("bid_price", "bid_size", "ask_price", "ask_size")
ROWS_AT_A_TIME = 256  # between two checks that there is room


class State(NamedTuple):
    sides: Array  # two for each book
    quote_slots: Array  # two for each quoter: the Standard quote that stands on that side
    highest_ids: Array  # by underlying
    nodes: Array  # see `compiled.depth`
    orders: Records  # by id and underlying: those on the book, and those that are kept
    purge_lists: Records  # by MPID, side and underlying: the slots quoted since the last purge
    searches: Records  # see `hits`. One that ends in a withdrawal has its `seq` and `size`
    watched: Records  # by id and underlying: what an earlier pass `missed`
    most_watched_books: int  # for any one id
    # The rest is output, which the caller takes away.
    kept_rows: Records
    order_states: Records
    snapshots: Records
    missed: Records  # see `evidence.miss`


def new_state() -> State:
    def whole_numbers(*names: str) -> dict[str, type]:
        return dict.fromkeys(names, np.int64)

    return State(
        sides=np.zeros(0, np.dtype([*SIDE_FIELDS.items(), ("latest_close_ts", np.int64)], align=True)),
        quote_slots=np.zeros(
            0, [(name, NUMBER) for name in ("order", "next_to_purge", "is_listed", "search")]
        ),
        highest_ids=np.zeros(0, np.int64),
        nodes=new_nodes(),
        orders=new_index(
            # `latest_ts` is the later of its two clocks.
            **whole_numbers("position", "seq", "latest_ts", "limit_price", "book_price", "display_price"),
            **ORDER_FIELDS,
            **dict.fromkeys(("displayed", "is_kept", "has_snapshot", "has_changed"), np.bool_),
            side=np.int8,
            **dict.fromkeys(("mpid", "book", "quote_slot", "search"), NUMBER),
            **dict.fromkeys(("size_left", "size_to_take"), np.int32),
        ),
        purge_lists=new_index(first_slot=NUMBER, first_search=NUMBER),
        searches=new_list(
            **whole_numbers("order_seq", "limit_price", "seq", "size"),
            **dict.fromkeys(("underlying", "mpid", "next_to_purge"), NUMBER),
            side=np.int8,
            is_open=np.bool_,
        ),
        watched=new_index(book=NUMBER),
        most_watched_books=0,
        missed=new_list(**whole_numbers("order_id", "scope", "book")),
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
def is_on_the_book(order: Record) -> bool:
    return bool(order.size_left > 0)


@inlined
def prefetch_after(state: State, batch: Event, row: int) -> None:
    """The live book is far larger than a processor's cache. Asking early for what the coming rows will touch
    makes the replay several times faster."""
    far, near = row + 48, row + 24
    if far >= len(batch.seq):
        return
    if row % 8 == 0:
        for column in (batch.seq, batch.network_ts, batch.system_ts, batch.order_id):
            prefetch(column, row + 128)
        for column in (batch.price, batch.qty, batch.book_price, batch.display_price):
            prefetch(column, row + 128)
        prefetch(batch.order_prefix, row + 128)
        for numbers in (batch.underlying, batch.book, batch.mpid, batch.quoter):
            prefetch(numbers, row + 192)
    scope = batch.order_prefix[far] + batch.underlying[far]
    prefetch(state.orders.cells, first_cell(state.orders.cells, batch.order_id[far], scope))
    prefetch(state.sides, 2 * batch.book[far])
    prefetch(state.sides, 2 * batch.book[far] + 1)
    prefetch(state.quote_slots, 2 * batch.quoter[far] + (batch.side[far] & 1))
    prefetch(state.orders.items, state.quote_slots[2 * batch.quoter[near] + (batch.side[near] & 1)].order)


@inlined
def _most_added(state: State) -> tuple[int, int]:
    """By the rows taken at a time: snapshots, and records of any other kind."""
    return ROWS_AT_A_TIME * (1 + MAX_LEGS + state.most_watched_books), ROWS_AT_A_TIME * 4


@inlined
def has_room_for_more_rows(state: State) -> bool:
    snapshots, others = _most_added(state)
    return (
        has_room(state.snapshots, snapshots)
        and has_room(state.orders, others)
        and has_room(state.purge_lists, others)
        and has_room(state.searches, others)
        and has_room(state.missed, others)
        and has_room(state.kept_rows, others)
        and has_room(state.order_states, others)
    )


def with_room_for_more_rows(state: State) -> State:
    snapshots, others = _most_added(state)
    lists = ("orders", "purge_lists", "searches", "missed", "kept_rows", "order_states")
    longer: dict[str, Any] = {name: with_room(getattr(state, name), others) for name in lists}
    state = state._replace(**longer)
    return state._replace(
        nodes=lengthened(state.nodes, len(state.orders.items)),
        snapshots=with_room(state.snapshots, snapshots),
    )


def with_room_for_names(state: State, batch: Event, listings: Listings) -> State:
    return state._replace(
        sides=lengthened(state.sides, 2 * len(listings.legs_end)),
        quote_slots=lengthened(state.quote_slots, 2 * int(batch.quoter.max()) + 2),
        highest_ids=lengthened(state.highest_ids, len(listings.classes)),
    )
