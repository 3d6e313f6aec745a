"""A realistic day of any size, made a stretch of time at a time so that memory stays flat.

There is no matching engine. The day is made of rounds: a strike's fair price moves by at most one step, its
market makers and the away markets requote the call and the put, and then a story may play on those books.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from math import ceil

import numpy as np
import polars as pl

from . import stories
from .files import Content
from .listings import (
    CALL,
    FIRST_STRATEGY,
    PUT,
    STOCK,
    SYMBOLS_PER_STRIKE,
    Listings,
    list_classes,
    list_strikes,
)
from .log import BUY, OPTION_MARKETS, SELL, STOCK_MARKETS, Books, Counters, Log, Orders
from .members import MARKET_MAKERS, MPIDS, OPEN_NS, SESSION_NS

MAX_TRADE_SHARE = 0.02
_QUOTES_PER_MAKER = 4  # in a round: both sides of the call and the put
_QUOTE_SHARE = 0.97
_EVENTS_PER_STRETCH = 1_000_000
_CARRIED_OVER_SHARE = 0.001  # of the events
_DAY_NS = 86_400 * 10**9


@dataclass(frozen=True)
class RealisticDay:
    events: int  # the day has about this many, and about as many away quotes
    classes: int = 4000
    engines: int = 24
    trade_share: float = 0.002
    seed: int = 1
    makers: int = 5  # the MPIDs that quote each class
    session: int = 0  # another gives the same listings other trading
    late_cancels: bool = False  # an order that is raced for is then cancelled, too late

    @property
    def name(self) -> str:
        """Its size, and whatever sets it apart from the standard day."""
        unusual = (field.name for field in fields(self)[1:] if getattr(self, field.name) != field.default)
        return "-".join([f"day-{self.events}", *(f"{name}-{getattr(self, name)}" for name in unusual)])

    def content(self) -> Content:
        classes = list_classes(np.random.default_rng(self.seed), self.classes, self.events)
        # Stories and rounds, for each event.
        trading = self.trade_share / stories.TRADES_PER_TRADING_STORY
        strikes = list_strikes(classes, self.events * trading)
        trading_rows = trading * stories.ROWS_PER_TRADING_STORY
        quote_share = min(_QUOTE_SHARE, 0.99 - trading_rows)
        quiet_rows = 1 - quote_share - trading_rows - _CARRIED_OVER_SHARE
        rounds = quote_share / (self.makers * _QUOTES_PER_MAKER)
        pace = _Pace(
            rounds=self.events * rounds,
            makers=self.makers,
            late_cancels=self.late_cancels,
            trading_chance=trading / rounds / strikes.filter("tradable")["weight"].to_numpy().sum(),
            quiet_chance=quiet_rows / stories.ROWS_PER_QUIET_STORY / rounds,
        )
        engines = [
            _Engine(
                classes["underlying"],
                Listings(strikes.filter(pl.col("class_number") % self.engines == number)),
                pace,
                np.random.default_rng([self.seed, number, self.session]),
            )
            for number in range(min(self.engines, self.classes))
        ]
        return Content(
            parts=[engine.stretches() for engine in engines],
            strategies=lambda: pl.concat(engine.strategies() for engine in engines),
            classes=classes.select(
                "underlying", "increments", max_price=pl.lit("1999.90"), min_quote_size=pl.lit(1)
            ),
        )


@dataclass(frozen=True)
class _Pace:
    rounds: float  # in the whole day, over all engines
    makers: int
    trading_chance: float  # that a round on a tradable strike has a story with trades
    quiet_chance: float
    late_cancels: bool


@dataclass(frozen=True)
class _Rounds:
    strike: np.ndarray
    number: np.ndarray  # among the strike's rounds in this stretch
    start: np.ndarray
    quoting_ns: np.ndarray
    room_ns: np.ndarray  # left for a story after the quoting
    step: np.ndarray
    fair: np.ndarray  # by CALL, PUT and STOCK
    reach: np.ndarray


class _Engine:
    def __init__(
        self, underlyings: pl.Series, listings: Listings, pace: _Pace, rng: np.random.Generator
    ) -> None:
        self._underlyings, self._listings, self._pace, self._rng = underlyings, listings, pace, rng
        self._quotes_per_round = pace.makers * _QUOTES_PER_MAKER
        self._walked_steps = np.zeros(len(listings.strikes), np.int64)
        self._symbol_is_used = np.zeros(len(listings.strikes) * SYMBOLS_PER_STRIKE, bool)

    def stretches(self) -> Iterator[Log]:
        symbols = self._listings.symbols()
        round_count = self._pace.rounds * self._listings["weight"].sum()
        count = ceil(round_count * self._quotes_per_round / _QUOTE_SHARE / _EVENTS_PER_STRETCH * 1.01)
        span_ns, counters = SESSION_NS // count, Counters()
        for number in range(count):
            log = Log(self._underlyings, symbols, counters)
            if number == 0:
                self._carry_over(log)
            rounds = self._rounds(ceil(round_count / count), OPEN_NS + number * span_ns, span_ns)
            self._quote_away(log, rounds)
            self._play(log, rounds)
            self._symbol_is_used[log.events.column("symbol").clip(0)] = True
            counters = log.counters_after()
            yield log

    def strategies(self) -> pl.DataFrame:
        used = np.flatnonzero(self._symbol_is_used)
        return self._listings.strategies(used[used % SYMBOLS_PER_STRIKE >= FIRST_STRATEGY])

    def _carry_over(self, log: Log) -> None:
        """GTC bids from the week before open the log, below any price that the day can reach."""
        weight = self._listings["weight"]
        events = self._pace.rounds * weight.sum() * self._quotes_per_round
        count = ceil(events * _CARRIED_OVER_SHARE)
        strike = self._rng.choice(len(weight), count, p=weight / weight.sum())
        Books(log, self._listings["class_number"][strike], strike * SYMBOLS_PER_STRIKE + CALL).order(
            OPEN_NS - self._rng.integers(3, 8, count) * _DAY_NS + self._rng.integers(SESSION_NS, size=count),
            self._rng.integers(len(MPIDS), size=count),
            BUY,
            self._listings["step"][strike],
            self._rng.integers(1, 50, count),
            origin="priority_customer",
            tif="gtc",
        )

    def _rounds(self, count: int, start_ns: int, span_ns: int) -> _Rounds:
        """Each strike's rounds divide the stretch between them, so no two of them overlap."""
        weight = self._listings["weight"]
        per_strike = self._rng.multinomial(count, weight / weight.sum())
        strike = np.repeat(np.arange(len(weight)), per_strike)
        first = (np.cumsum(per_strike) - per_strike)[strike]
        number, length_ns = np.arange(count) - first, span_ns // per_strike[strike]
        quoting_ns = length_ns * self._rng.integers(40, 80, count) // 100
        room_ns = length_ns - quoting_ns
        if room_ns.min() < stories.MIN_ROOM_NS:
            raise ValueError("the busiest strike has no time left for races; list more classes")

        moves = self._rng.integers(-1, 2, count)
        total = np.cumsum(moves)
        walked = self._walked_steps[strike] + total - (total - moves)[first]
        np.add.at(self._walked_steps, strike, moves)
        call, put, step, stock = (
            self._listings[column][strike] for column in ("call_steps", "put_steps", "step", "stock_price")
        )
        # Folded back at a fifth of the cheaper option's value, so that prices stay above zero.
        reach = np.minimum(call, put) // 5
        moved = np.abs((walked - reach) % (4 * reach) - 2 * reach) - reach
        start = start_ns + number * length_ns
        swing = np.sin((start - OPEN_NS) / SESSION_NS * 9 + stock) * stock / 100
        fair = np.stack([(call + moved) * step, (put - moved) * step, stock + swing // 100 * 100], axis=1)
        return _Rounds(strike, number, start, quoting_ns, room_ns, step, fair.astype(np.int64), reach * step)

    def _moments(self, rounds: _Rounds, each: int) -> np.ndarray:
        """When each of a round's senders requotes."""
        share = self._rng.random((len(rounds.strike), each))
        delay_ns = (share * (rounds.quoting_ns[:, None] - 1000)).astype(np.int64)
        moments: np.ndarray = rounds.start[:, None] + delay_ns
        return moments

    def _quote_away(self, log: Log, rounds: _Rounds) -> None:
        rng, shape = self._rng, (len(rounds.strike), self._quotes_per_round // 2)
        first_symbol, step = rounds.strike * SYMBOLS_PER_STRIKE, rounds.step[:, None]
        market = (rounds.number[:, None] * shape[1] + np.arange(shape[1])) % len(OPTION_MARKETS)
        for right in (CALL, PUT):
            fair = rounds.fair[:, right, None]
            Books(log, 0, first_symbol[:, None] + right).away_quote(
                self._moments(rounds, shape[1]),
                market,
                fair - rng.integers(2, 6, shape, np.int8) * step,
                fair + rng.integers(2, 6, shape, np.int8) * step,
                *rng.integers(0, 200, (2, *shape), np.int16),
            )
        ticked = rng.random(shape[0]) < self._quotes_per_round * (1 / _QUOTE_SHARE - 1)
        stock = rounds.fair[ticked, STOCK]
        Books(log, 0, first_symbol[ticked] + STOCK).away_quote(
            self._moments(rounds, 1)[ticked, 0],
            len(OPTION_MARKETS) + rng.integers(0, len(STOCK_MARKETS), len(stock)),
            stock - 100 * rng.integers(1, 4, len(stock)),
            stock + 100 * rng.integers(1, 4, len(stock)),
            *100 * rng.integers(1, 30, (2, len(stock))),
        )

    def _quote(self, log: Log, rounds: _Rounds, underlying: np.ndarray, makers: np.ndarray) -> Orders:
        """Each maker sends one message with both sides of the call and the put."""
        shape = (*makers.shape, 2, 2)
        right, side = np.array([[CALL], [PUT]]), np.array([BUY, SELL])
        by_round = (slice(None), None, None, None)
        taken_at = self._moments(rounds, self._pace.makers)[:, :, None, None]
        queue_ns = 150 * (2 * right + side)
        steps_away = (2 * side - 1) * self._rng.integers(2, 5, shape, np.int8)
        return Books(log, underlying[by_round], rounds.strike[by_round] * SYMBOLS_PER_STRIKE + right).order(
            taken_at + queue_ns,
            makers[:, :, None, None],
            side,
            rounds.fair[:, None, :STOCK, None] + steps_away * rounds.step[by_round],
            self._rng.integers(1, 100, shape, np.int8).astype(np.int32),
            gateway_ns=self._rng.integers(10_000, 14_000, taken_at.shape) + queue_ns,
            origin="market_maker",
            type="quote",
        )

    def _play(self, log: Log, rounds: _Rounds) -> None:
        underlying, first_maker, tradable = (
            self._listings[column][rounds.strike] for column in ("class_number", "first_maker", "tradable")
        )
        makers = (first_maker[:, None] + np.arange(self._pace.makers)) % MARKET_MAKERS
        quotes = self._quote(log, rounds, underlying, makers)
        luck = self._rng.random(len(makers))
        trading = tradable & (luck < self._pace.trading_chance)
        quiet = ~trading & (1 - luck < self._pace.quiet_chance)
        for chosen, repertoire in ((trading, stories.TRADING), (quiet, stories.QUIET)):
            drawn = self._rng.choice(len(repertoire), np.count_nonzero(chosen), p=list(repertoire.values()))
            for number, story in enumerate(repertoire):
                cast = np.flatnonzero(chosen)[drawn == number]
                stage = stories.Stage(
                    log=log,
                    rng=self._rng,
                    underlying=underlying[cast],
                    strike=rounds.strike[cast],
                    start=rounds.start[cast] + rounds.quoting_ns[cast],
                    room_ns=rounds.room_ns[cast],
                    step=rounds.step[cast],
                    fair=rounds.fair[cast],
                    reach=rounds.reach[cast],
                    makers=makers[cast],
                    quotes=quotes[cast],
                    right=self._rng.integers(0, 2, len(cast)),
                    side=self._rng.integers(0, 2, len(cast)),
                    late_cancels=self._pace.late_cancels,
                )
                story(stage)
