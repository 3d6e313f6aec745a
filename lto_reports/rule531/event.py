"""A row of the log, as the replay of `book` reads it."""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import inlined
from ..tables.inputs import EVENTS

ORDER, TRADE, CANCEL, REPRICE, REJECT, PURGE = map(
    EVENTS["event"].codes.index, ("order", "trade", "cancel", "reprice", "reject", "purge")
)
MARKET, QUOTE, AUCTION = map(EVENTS["type"].codes.index, ("market", "quote", "auction"))
DAY, GTC, OPG, AOC = map(EVENTS["tif"].codes.index, ("day", "gtc", "opg", "aoc"))
NO_CODE = 255


class Event(NamedTuple):
    """One row of the log as integers, or a batch of rows with an array in each field."""

    position: Any  # how many rows the replay has had before it, or before the batch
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
    quoter: Any  # a number for its MPID and book together
    type: Any
    tif: Any
    side: Any
    price: Any
    qty: Any
    book_price: Any
    display_price: Any
    displayed: Any
    reason: Any  # see `rejects.classify_reason`


@inlined
def event_in(batch: Event, row: int) -> Event:
    return Event(
        batch.position + row, batch.seq[row], batch.kind[row], batch.network_ts[row], batch.system_ts[row],
        batch.underlying[row], batch.book[row], batch.order_id[row], batch.order_prefix[row],
        batch.taker_id[row], batch.taker_prefix[row], batch.mpid[row], batch.quoter[row], batch.type[row],
        batch.tif[row], np.int64(batch.side[row]), batch.price[row], batch.qty[row], batch.book_price[row],
        batch.display_price[row], batch.displayed[row], batch.reason[row],
    )  # fmt: skip
