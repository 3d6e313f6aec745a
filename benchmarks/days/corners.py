"""Days whose reports grow in step with `size`, though joining orders to orders would take its square."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from .files import Content
from .log import BUY, OPTION_MARKETS, SELL, Books, Log, Orders, Values
from .members import MARKET_MAKERS, MPIDS, OPEN_NS, SESSION_NS, UNSUBSCRIBED_MPID

_CENT = 100
_MID = 500 * _CENT
_MINUTE_NS = 60 * 10**9
_CROWDED_WINDOWS = 20


def _times(count: int, start_ns: int = _MINUTE_NS, end_ns: int = SESSION_NS) -> np.ndarray:
    """Evenly spaced moments, by default through the session but for its first minute."""
    first_ns = OPEN_NS + start_ns + 137  # round times would be held as a coarse clock
    return first_ns + np.arange(count) * ((end_ns - start_ns) // count)


def _senders(count: int, offset: int = 0) -> np.ndarray:
    return (np.arange(count) + offset) % len(MPIDS)


def _race(books: Books, resting: Orders, at: np.ndarray, away_mid: Values = _MID) -> None:
    """One winner and one loser for each order, with a fresh away quote before them."""
    count, side = len(at), 1 - resting.side
    market = np.arange(count) % len(OPTION_MARKETS)
    books.away_quote(at - 5_000, market, away_mid - 3 * _CENT, away_mid + 3 * _CENT, 10, 10)
    winner = books.order(at, _senders(count, 1), side, resting.price, resting.qty, tif="ioc")
    books.trade(resting, winner, resting.qty)
    books.order(at + 7_000, _senders(count, 2), side, resting.price, resting.qty, tif="ioc")


def _one_series(books: Books, orders: int) -> None:
    at = _times(orders // 5)
    turn = np.arange(len(at))
    books.quote(at, turn % MARKET_MAKERS, BUY, _MID - (2 + turn % 3) * _CENT, 10)
    books.quote(at + 150, turn % MARKET_MAKERS, SELL, _MID + (2 + turn % 3) * _CENT, 10)
    side = turn % 2
    resting = books.order(at + 1_000_000, _senders(len(at)), side, _MID + (2 * side - 1) * _CENT, 5)
    _race(books, resting, resting.at + np.where(turn % 3 == 0, 50_000, 1_000_000))


def _deep_book(books: Books, levels: int) -> None:
    """Each race takes the best offer and a new worst one follows, so the book stays as deep."""
    at, opening, level = _times(2 * levels), _times(levels, 0, _MINUTE_NS // 2), np.arange(3 * levels)
    books.order(opening, _senders(levels), BUY, (1 + level[:levels]) * _CENT, 10)
    placed_at = np.concatenate([opening + 150, at + 1_000_000])
    offers = books.order(placed_at, _senders(3 * levels), SELL, (levels + 5 + level) * _CENT, 10)
    _race(books, offers[: len(at)], at, away_mid=offers.price[: len(at)])


def _failed_attempts(books: Books, orders: int) -> None:
    """Fill-or-kill orders too large to fill reach the cheaper half of the offers, and use up their windows.

    They fall short of the dearer half, which have their races when all are taken before the close.
    """
    closing_ns = SESSION_NS - 30 * _MINUTE_NS
    price = _MID + np.arange(orders) * _CENT
    offers = books.order(_times(orders, 0, _MINUTE_NS // 2), _senders(orders), SELL, price, 10)
    stream = _times(4 * orders, end_ns=closing_ns)
    books.order(stream, _senders(len(stream)), BUY, int(price[orders // 2 - 1]), 10 * orders, tif="fok")
    books.away_quote(_times(max(100, orders // 10), end_ns=closing_ns), 0, _MID - _CENT, _MID + _CENT, 10, 10)
    _race(books, offers, _times(orders, closing_ns), away_mid=price)


def _long_queue(books: Books, orders: int) -> None:
    """Each taker is a response to the whole queue, but is filled at its head and so opens no other window."""
    queue = books.order(_times(orders, 0, _MINUTE_NS // 2), _senders(orders), SELL, _MID, 10)
    at = _times(orders)
    books.away_quote(at - 5_000, 0, _MID - _CENT, _MID + _CENT, 10, 10)
    books.trade(queue, books.order(at, _senders(orders, 1), BUY, _MID, 10, tif="ioc"), 10)


def _crowded_windows(books: Books, responses: int) -> None:
    """The first half of a window's responses each get one contract, and the rest get nothing."""
    at, place = _times(_CROWDED_WINDOWS)[:, None], np.arange(responses)
    books.away_quote(at, 0, _MID - _CENT, _MID + _CENT, 10, 10)
    resting = books.order(at, 0, SELL, _MID, responses // 2)
    rested_ns = np.arange(_CROWDED_WINDOWS)[:, None] % 2 * 1_000_000
    arrival = at + rested_ns + 20_000 + place * 170_000 // responses
    takers = books.order(arrival, _senders(responses), BUY, _MID, 1, tif="ioc")
    books.trade(resting, takers, 1, place < responses // 2)


def _unsubscribed_sweep(books: Books, orders: int) -> None:
    """One order takes all the offers. A firm with no subscription then responds as many times, to each."""
    at = _times(orders, 0, _MINUTE_NS // 2)
    books.away_quote(at[:1], 0, _MID - _CENT, _MID + _CENT, 10, 10)
    offers = books.order(at, _senders(orders), SELL, _MID, 1)
    sweep = books.order(_times(1), 0, BUY, _MID, orders, tif="ioc")
    books.trade(offers, sweep, 1)
    late = sweep.at + 1_001 + np.arange(orders) * 190_000 // orders
    books.order(late, UNSUBSCRIBED_MPID, BUY, _MID, 1, tif="ioc")


@dataclass(frozen=True)
class Corner:
    play: Callable[[Books, int], None]
    size: int  # measured at this size and at ten times it
    unit: str


CORNERS = {
    "one-series": Corner(_one_series, 1_000_000, "orders on one series"),
    "deep-book": Corner(_deep_book, 100_000, "price levels a side"),
    "failed-attempts": Corner(_failed_attempts, 200_000, "orders resting all day"),
    "long-queue": Corner(_long_queue, 300_000, "orders queued at one price"),
    "crowded-windows": Corner(_crowded_windows, 20_000, "responses in a window"),
    "unsubscribed-sweep": Corner(_unsubscribed_sweep, 300_000, "orders swept"),
}


@dataclass(frozen=True)
class CornerDay:
    corner: str
    size: int

    @property
    def name(self) -> str:
        return f"{self.corner}-{self.size}"

    def content(self) -> Content:
        log = Log(pl.Series(["XYZ"]), pl.Series(["XYZ   271217C00050000"]))
        CORNERS[self.corner].play(Books(log, 0, 0), self.size)
        return Content([iter([log])])
