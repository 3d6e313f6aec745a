from datetime import date
from itertools import count
from random import Random

import pytest

from lto_reports.contract.terms import load_exchanges
from lto_reports.sample_data.simulator.away import AwayMarkets
from lto_reports.sample_data.simulator.book import BUY, SELL, Order
from lto_reports.sample_data.simulator.engine import Engine
from lto_reports.sample_data.simulator.firms import FIRMS
from lto_reports.sample_data.simulator.listings import CENT, CLASSES, chain, strategies

DAY = date(2024, 8, 12)
STOCK_PRICE = 210_00 * CENT
SERIES = chain(CLASSES[0], DAY, STOCK_PRICE)
CALL, NEXT_CALL = SERIES[:2]
VERTICAL = strategies(SERIES)[0]


class Market:
    def __init__(self, exchange="emerald"):
        self.away = AwayMarkets("ZORBL", SERIES, Random(0))
        self.engine = Engine(CLASSES[0], load_exchanges()[exchange].terms_on(DAY), self.away, count(1))

    def send(self, firm, sign, price, qty, instrument=CALL, **more):
        order = Order(FIRMS[firm], FIRMS[firm].mpids[0], instrument, sign, price, qty, **more)
        self.engine.submit(order)
        return order

    def logged(self, event, *columns):
        return [tuple(map(row.get, columns)) for row in self.engine.rows if row["event"] == event]


def test_the_best_price_trades_first_and_then_the_earliest():
    market = Market()
    for firm, cents in enumerate((102, 101, 101, 103)):
        market.send(firm, SELL, cents * CENT, 5)
    market.send(4, BUY, 102 * CENT, 20, tif="ioc")
    assert market.logged("trade", "order_id", "price") == [(2, 101 * CENT), (3, 101 * CENT), (1, 102 * CENT)]
    assert market.engine.books[CALL].best(BUY) is None


def test_a_member_cancels_its_own_order_rather_than_trade_with_it():
    market = Market()
    market.send(0, SELL, CENT, 5)
    market.send(0, BUY, CENT, 5)
    assert (market.logged("cancel", "order_id"), market.logged("trade")) == ([(1,)], [])


def test_a_complex_order_legs_in_where_that_beats_the_strategy_book():
    market = Market()
    market.send(0, SELL, 520 * CENT, 10)
    market.send(1, BUY, 195 * CENT, 4, NEXT_CALL)
    market.send(2, SELL, 330 * CENT, 10, VERTICAL)
    market.send(3, BUY, 330 * CENT, 6, VERTICAL, tif="ioc")
    assert market.logged("trade", "symbol", "order_id", "price", "qty") == [
        (CALL.symbol, 1, 520 * CENT, 4),
        (NEXT_CALL.symbol, 2, 195 * CENT, 4),
        (VERTICAL.symbol, None, 325 * CENT, 4),
        (VERTICAL.symbol, 3, 330 * CENT, 2),
    ]


def test_an_order_through_the_away_market_is_held_there_and_follows_it():
    market = Market()
    market.away.follow(STOCK_PRICE, 0)
    offer = market.away.best(CALL, SELL)
    market.send(0, BUY, offer + 10 * CENT, 5)
    assert market.logged("order", "book_price", "display_price") == [(offer, offer - CENT)]

    market.away.follow(STOCK_PRICE + 100 * CENT, 1)
    market.engine.follow_away_markets()
    assert market.logged("reprice", "book_price", "display_price") == [(offer + 10 * CENT, None)]


@pytest.mark.parametrize(("tif", "trades"), [("iso", 1), ("ioc", 0)])
def test_only_a_sweep_trades_through_the_away_market(tif, trades):
    market = Market()
    market.away.follow(STOCK_PRICE, 0)
    worse = market.away.best(CALL, SELL) + CENT
    market.send(0, SELL, worse, 5)
    market.send(1, BUY, worse, 5, tif=tif)
    assert len(market.logged("trade")) == trades


@pytest.mark.parametrize(("exchange", "survives"), [("emerald", False), ("sapphire", True)])
def test_a_rejected_quote_cancels_the_old_one_only_under_rule_517_02(exchange, survives):
    market = Market(exchange)
    old = market.send(0, BUY, 100 * CENT, 5, type="quote")
    market.send(0, BUY, 100 * CENT + 50, 5, type="quote")
    assert market.logged("reject", "reason") == [("increment",)]
    assert market.engine.is_resting(old) is survives


def test_a_purge_takes_one_mpids_quotes_and_leaves_its_orders():
    market = Market()
    sent = [
        market.send(firm, BUY, CENT, 5, type=kind)
        for firm, kind in ((0, "quote"), (0, "limit"), (1, "quote"))
    ]
    market.engine.purge(sent[0].mpid, "aggregate_risk_manager")
    assert [market.engine.is_resting(order) for order in sent] == [False, True, True]
