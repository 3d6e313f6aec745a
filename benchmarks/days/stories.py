"""What happens between quote updates. Each story plays on many books at once, and keeps each book valid.

Market makers quote at least two steps from the fair price, so an order one step from it is alone at the top.
A story leaves nothing behind that a later quote could cross.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .listings import CALL, FIRST_STRATEGY, PUT, STOCK, STRATEGY_LEGS, SYMBOLS_PER_STRIKE
from .log import GATEWAY_NS, NULL, Books, Log, Orders, Values, code
from .members import MPIDS, draw_takers

MIN_ROOM_NS = 4_000_000
_MAX_LOSERS = 5
_LONGEST_LAG_NS = 450_000


@dataclass(frozen=True)
class Stage:
    """For each element: a strike whose quotes stand still from `start` for `room_ns`."""

    log: Log
    rng: np.random.Generator
    underlying: np.ndarray
    strike: np.ndarray
    start: np.ndarray
    room_ns: np.ndarray
    step: np.ndarray  # the price increment
    fair: np.ndarray  # by CALL, PUT and STOCK
    reach: np.ndarray  # how far the fair price of an option can move all day
    makers: np.ndarray  # by maker. The last may be purged at any time, so no story trades with it
    quotes: Orders  # by maker, CALL or PUT, and side
    right: np.ndarray  # whether the story is on the CALL or the PUT
    side: np.ndarray  # the resting side
    late_cancels: bool

    def __len__(self) -> int:
        return len(self.strike)

    def books(self, symbol: Values | None = None) -> Books:
        within_strike = self.right if symbol is None else symbol
        return Books(self.log, self.underlying, self.strike * SYMBOLS_PER_STRIKE + within_strike)

    def at(self, eighth: int) -> np.ndarray:
        """A moment in that eighth of the room, so early that one `lag_ns` later is still in it."""
        span_ns = self.room_ns // 8
        moment: np.ndarray = (
            self.start + eighth * span_ns + self.rng.integers(span_ns - _LONGEST_LAG_NS - 1000)
        )
        return moment

    def price(self, steps_away: Values, fair: np.ndarray | None = None) -> np.ndarray:
        centre = self.fair[np.arange(len(self)), self.right] if fair is None else fair
        price: np.ndarray = centre + (2 * self.side - 1) * steps_away * self.step
        return price

    def draw(self, low: int, high: int) -> np.ndarray:
        return self.rng.integers(low, high + 1, len(self))

    def chance(self, probability: float) -> np.ndarray:
        return self.rng.random(len(self)) < probability

    def lag_ns(self, median_ns: int) -> np.ndarray:
        return (
            self.rng.lognormal(np.log(median_ns), 1.0, len(self)).clip(500, _LONGEST_LAG_NS).astype(np.int64)
        )

    def customer_order(self, books: Books, at: np.ndarray, price: np.ndarray, **others: Any) -> Orders:
        origins = code("origin", "priority_customer", "non_priority_customer", "firm", "broker_dealer")
        origin, mpid = self.rng.choice(origins, len(self)), self.draw(0, len(MPIDS) - 1)
        return books.order(at, mpid, self.side, price, self.draw(2, 50), origin=origin, **others)

    def take(
        self, books: Books, at: np.ndarray, price: np.ndarray, qty: Values, where: np.ndarray | None = None
    ) -> Orders:
        return books.order(
            at,
            draw_takers(self.rng, len(self)),
            1 - self.side,
            price,
            qty,
            where=where,
            gateway_ns=GATEWAY_NS + self.lag_ns(2_500),  # so a loser is sometimes first at the network
            type=self.rng.choice(code("type", "limit", "equote"), len(self)),
            tif=self.rng.choice(code("tif", "ioc", "iso"), len(self), p=[0.8, 0.2]),
        )

    def losers(self, books: Books, winner: Orders) -> None:
        count = self.rng.poisson(1.6, len(self))
        for loser in range(_MAX_LOSERS):
            self.take(books, winner.at + self.lag_ns(30_000), winner.price, self.draw(1, 50), loser < count)

    def race(self, books: Books, resting: Orders, at: np.ndarray) -> None:
        winner = self.take(books, at, resting.price, resting.qty + self.draw(0, 5))
        books.trade(resting, winner, resting.qty)
        self.losers(books, winner)
        if self.late_cancels:
            late = winner.at + self.lag_ns(30_000)
            books.add("cancel", late, order_id=resting.id, network_ts=late - GATEWAY_NS)

    def strategy(self) -> tuple[Books, np.ndarray]:
        """A strategy on each strike, and its fair net price."""
        kind = self.draw(0, len(STRATEGY_LEGS) - 1)
        hundredths = np.array(
            [
                [legs.get(CALL, 0) * 100, legs.get(PUT, 0) * 100, legs.get(STOCK, 0)]
                for legs in STRATEGY_LEGS.values()
            ]
        )
        net = (hundredths[kind] * self.fair).sum(axis=1) // 100
        return self.books(FIRST_STRATEGY + kind), net - net % 100


def race_for_new_order(stage: Stage) -> None:
    order = stage.customer_order(stage.books(), stage.at(0), stage.price(1))
    stage.race(stage.books(), order, order.at + stage.lag_ns(40_000))


def race_for_improved_quote(stage: Stage) -> None:
    quote = stage.books().quote(
        stage.at(0), stage.makers[:, 0], stage.side, stage.price(1), stage.draw(1, 50)
    )
    stage.race(
        stage.books(), quote, np.where(stage.chance(0.3), quote.at + stage.lag_ns(40_000), stage.at(3))
    )


def sweep_of_best_quotes(stage: Stage) -> None:
    quotes = stage.quotes[np.arange(len(stage)), :-1, stage.right, stage.side]
    distance = np.abs(quotes.price - stage.price(0)[:, None])
    is_best = distance == distance.min(axis=1, keepdims=True)
    price = stage.price(distance.min(axis=1) // stage.step)
    taker = stage.take(stage.books(), stage.at(1), price, (quotes.qty * is_best).sum(axis=1))
    for maker in range(is_best.shape[1]):
        stage.books().trade(quotes[:, maker], taker, quotes.qty[:, maker], is_best[:, maker])
    stage.losers(stage.books(), taker)


def partial_fill_then_race(stage: Stage) -> None:
    books = stage.books()
    order = stage.customer_order(books, stage.at(0), stage.price(1))
    taker = stage.take(books, order.at + stage.lag_ns(40_000), order.price, order.qty // 2)
    books.trade(order, taker, taker.qty)
    stage.race(books, replace(order, qty=order.qty - taker.qty), stage.at(4))


def race_for_repriced_order(stage: Stage) -> None:
    books, price = stage.books(), stage.price(1)
    order = stage.customer_order(books, stage.at(0), price, book_price=stage.price(3))
    books.add("reprice", stage.at(2), order_id=order.id, book_price=price, display_price=stage.price(2))
    stage.race(books, order, stage.at(4))


def managed_order_takes(stage: Stage) -> None:
    """Two orders meet at their limits, but one is managed behind its own. They trade once it is repriced."""
    books, price, first_is_managed = stage.books(), stage.price(1), stage.chance(0.5)
    resting = stage.customer_order(
        books, stage.at(0), price, book_price=np.where(first_is_managed, stage.price(3), NULL)
    )
    taker = books.order(
        stage.at(1),
        draw_takers(stage.rng, len(stage)),
        1 - stage.side,
        price,
        resting.qty,
        book_price=np.where(first_is_managed, NULL, stage.price(-1)),
    )
    at = stage.at(3)
    books.add("reprice", at, order_id=np.where(first_is_managed, resting.id, taker.id), book_price=price)
    books.trade(resting, replace(taker, at=at), resting.qty)


def trade_with_hidden_order(stage: Stage) -> None:
    order = stage.customer_order(stage.books(), stage.at(0), stage.price(1), displayed=False)
    stage.race(stage.books(), order, stage.at(2))


def auction(stage: Stage) -> None:
    books = stage.books()
    order = stage.customer_order(books, stage.at(0), stage.price(1))
    answer = books.order(stage.at(1), stage.makers[:, 1], 1 - stage.side, order.price, order.qty, tif="aoc")
    books.trade(order, answer, order.qty, type="auction")


def race_on_strategy(stage: Stage) -> None:
    books, fair = stage.strategy()
    behind = stage.customer_order(books, stage.at(0), stage.price(3, fair))
    order = stage.customer_order(books, stage.at(1), stage.price(1, fair))
    stage.race(books, order, order.at + stage.lag_ns(80_000))
    books.cancel(behind, stage.at(6))


def straddle_legs_in(stage: Stage, *, as_quote: bool = False) -> None:
    legs = [
        (stage.books(right), stage.customer_order(stage.books(right), stage.at(right), stage.price(1, fair)))
        for right, fair in ((CALL, stage.fair[:, CALL]), (PUT, stage.fair[:, PUT]))
    ]
    (_, call), (puts, put) = legs
    straddles, qty = stage.books(FIRST_STRATEGY), np.minimum(call.qty, put.qty)
    at, price = put.at + stage.lag_ns(40_000), call.price + put.price
    if as_quote:
        taker = straddles.quote(at, stage.makers[:, 0], 1 - stage.side, price, qty)
    else:
        taker = stage.take(straddles, at, price, qty)
    straddles.add("trade", taker.at + 100, taker_id=taker.id, price=taker.price, qty=qty)
    for books, leg in legs:
        books.trade(leg, taker, qty)
        books.cancel(leg, taker.at + 200, leg.qty > qty)
    stage.take(puts, taker.at + stage.lag_ns(30_000), put.price, put.qty)


def straddle_quote_legs_in(stage: Stage) -> None:
    straddle_legs_in(stage, as_quote=True)


def order_replaced_and_cancelled(stage: Stage) -> None:
    books, mpid = stage.books(), stage.draw(0, len(MPIDS) - 1)
    hidden = np.where(stage.chance(0.1), 0, NULL)
    order = books.order(stage.at(0), mpid, stage.side, stage.price(3), stage.draw(1, 50), displayed=hidden)
    books.order(
        stage.at(2), mpid, stage.side, stage.price(2), order.qty, where=stage.chance(0.4), order_id=order.id
    )
    books.add("reprice", stage.at(4), stage.chance(0.1), order_id=order.id, book_price=stage.price(4))
    books.cancel(order, stage.at(6))


def order_left_far_from_the_market(stage: Stage) -> None:
    price = stage.price(2 * stage.reach // stage.step + stage.draw(5, 9))
    stage.customer_order(stage.books(), stage.at(0), price.clip(stage.step))


def complex_order_cancelled(stage: Stage) -> None:
    books, fair = stage.strategy()
    books.cancel(stage.customer_order(books, stage.at(0), stage.price(2, fair)), stage.at(6))


def strategy_quoted_and_withdrawn(stage: Stage) -> None:
    books, fair = stage.strategy()
    for eighth, qty in ((0, stage.draw(1, 50)), (6, 0)):
        books.quote(stage.at(eighth), stage.makers[:, 1], stage.side, stage.price(2, fair), qty)


def unmarketable_probe(stage: Stage) -> None:
    stage.take(stage.books(), stage.at(0), stage.price(0), stage.draw(1, 10))


def rejected_quote(stage: Stage) -> None:
    at, off_increment = stage.at(0), stage.chance(0.5)
    stage.books().add(
        "reject",
        at,
        network_ts=at - GATEWAY_NS,
        mpid=stage.makers[:, 2],
        type="quote",
        side=stage.side,
        price=stage.price(2) + 50 * off_increment,
        qty=stage.draw(1, 50),
        reason=np.where(off_increment, *code("reason", "increment", "risk_limit")),
    )


def purge(stage: Stage) -> None:
    books, whole_class = stage.books(), stage.chance(0.3)
    books.add(
        "purge",
        stage.at(0),
        mpid=stage.makers[:, -1],
        symbol=np.where(whole_class, NULL, books.symbol),
        side=np.where(whole_class, NULL, stage.side),
        reason="risk_limit",
    )


Story = Callable[[Stage], None]

# Each story's share among its kind, and the mean rows that those shares come to.
TRADING: dict[Story, float] = {
    race_for_new_order: 0.22,
    race_for_improved_quote: 0.22,
    sweep_of_best_quotes: 0.25,
    partial_fill_then_race: 0.06,
    race_for_repriced_order: 0.04,
    managed_order_takes: 0.01,
    trade_with_hidden_order: 0.03,
    auction: 0.03,
    race_on_strategy: 0.10,
    straddle_legs_in: 0.03,
    straddle_quote_legs_in: 0.01,
}
TRADES_PER_TRADING_STORY = 1.3
ROWS_PER_TRADING_STORY = 5.2
QUIET: dict[Story, float] = {
    order_replaced_and_cancelled: 0.57,
    strategy_quoted_and_withdrawn: 0.05,
    order_left_far_from_the_market: 0.10,
    complex_order_cancelled: 0.10,
    unmarketable_probe: 0.12,
    rejected_quote: 0.05,
    purge: 0.01,
}
ROWS_PER_QUIET_STORY = 2.01
