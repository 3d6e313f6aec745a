"""One exchange's simulated day, from the orders left overnight to the close."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import count
from random import Random
from typing import Any

import polars as pl

from ...contract.calendar import NEW_YORK, OPENING_TIME, closing_time, why_closed
from ...contract.column import TICKS_PER_DOLLAR
from ...contract.reports import RACE_CONTRACTS
from ...contract.terms import Exchange, find_exchange, load_exchanges
from ...tables.inputs import AWAY_QUOTES, EVENTS, STRATEGIES
from . import listings
from .away import AwayMarkets
from .engine import Engine
from .listings import CENT, CLASSES, OptionClass
from .network import Network
from .traders import SECOND_NS, Traders


@dataclass(frozen=True)
class Session:
    """The three tables that an exchange lands, in their declared schemas."""

    events: pl.DataFrame
    away_quotes: pl.DataFrame
    strategies: pl.DataFrame


def simulate(exchange: Exchange | str, trade_date: date, seed: int = 0) -> Session:
    """The day under that day's terms. The same arguments give the same rows."""
    if isinstance(exchange, str):
        exchange = find_exchange(load_exchanges(), exchange)
    order_ids = count(7_000_001)
    ref_numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
    classes = [_trade(each, exchange, trade_date, seed, order_ids, ref_numbers) for each in CLASSES]
    return Session(
        pl.DataFrame([row for traders in classes for row in traders.engine.rows], EVENTS.schema),
        pl.DataFrame([row for traders in classes for row in traders.away.rows], AWAY_QUOTES.schema),
        pl.DataFrame([row for traders in classes for row in _legs(traders)], STRATEGIES.schema, orient="row"),
    )


def _trade(
    option_class: OptionClass,
    exchange: Exchange,
    trade_date: date,
    seed: int,
    order_ids: Iterator[int],
    ref_numbers: dict[str, Iterator[int]],
) -> Traders:
    # The stock is the same on every exchange; only the options' trading differs.
    news = Random(f"{seed} {trade_date} {option_class.ticker}")
    rng = Random(f"{seed} {trade_date} {option_class.ticker} {exchange.id}")
    stock_price = _moved(option_class.usual_dollars * TICKS_PER_DOLLAR, news.gauss(0, 0.01))
    terms = exchange.terms_on(trade_date)
    series = listings.chain(option_class, trade_date, stock_price)
    trades_strategies = terms.offers_any(name for name, each in RACE_CONTRACTS.items() if each.on_strategies)
    strategies = listings.strategies(series) if trades_strategies else []
    away = AwayMarkets(option_class.ticker, series, rng)
    engine = Engine(option_class, terms, away, order_ids)
    network = Network(engine, rng)
    traders = Traders(option_class, series, strategies, stock_price, engine, away, network, rng, ref_numbers)

    opening, close = _ts(trade_date, OPENING_TIME), _ts(trade_date, closing_time(trade_date))
    overnight = _ts(_session_before(exchange, trade_date), time(12)) + rng.randrange(3000 * SECOND_NS)
    network.at(overnight, traders.carry_over)
    network.at(opening - rng.randrange(60 * SECOND_NS, 300 * SECOND_NS), traders.prepare_opening)
    network.at(opening, traders.open)
    for ts in _moments(option_class.episodes // 4, opening, close, news):
        stock_price = _moved(stock_price, news.gauss(0, option_class.volatility / 130))
        network.at(ts, partial(traders.move_stock, stock_price))
    for ts in _moments(option_class.episodes, opening, close, rng):
        network.at(ts, traders.bring_order if rng.random() < 0.85 else traders.bring_urgent_order)
    network.run_until(close)
    return traders


def _moments(how_many: int, opening: int, close: int, rng: Random) -> list[int]:
    """Times through the day, thickest after the opening and before the close."""
    seconds = (close - opening) // SECOND_NS - 2
    offsets = (1 + int(seconds * rng.betavariate(0.7, 0.85)) for _ in range(how_many))
    return sorted(opening + offset * SECOND_NS + rng.randrange(SECOND_NS) for offset in offsets)


def _moved(stock_price: int, fraction: float) -> int:
    return stock_price + round(stock_price * fraction / CENT) * CENT


def _ts(day: date, clock: time) -> int:
    return int(datetime.combine(day, clock, NEW_YORK).timestamp()) * SECOND_NS


def _session_before(exchange: Exchange, day: date) -> date:
    earlier = (day - timedelta(days=days) for days in count(1))
    return next(each for each in earlier if why_closed(exchange, each) is None)


def _legs(traders: Traders) -> Iterator[tuple[Any, ...]]:
    for strategy in traders.strategies:
        if strategy.shares:
            yield strategy.symbol, traders.option_class.ticker, "stock", "buy", strategy.shares
        for series, ratio in strategy.legs:
            yield strategy.symbol, series.symbol, "option", "buy" if ratio > 0 else "sell", abs(ratio)
