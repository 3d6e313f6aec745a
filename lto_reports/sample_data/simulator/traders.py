"""What the members do in one option class: makers quote, brokers bring orders, and takers race."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random

from .away import AwayMarkets, two_sided
from .book import BUY, SIGNS, Order
from .engine import Engine
from .firms import BROKERS, MAKERS, TAKERS, Firm
from .listings import CENT, Instrument, OptionClass, Series, Strategy
from .network import Network

SECOND_NS = 1_000_000_000
_FEED_NS = 6_000  # from the engine until the members see it
_RISK_LIMIT_CONTRACTS = 600
_BAD_QUOTE_SHARE = 0.002
_PURGE_AT_EDGE = 10 * CENT  # a maker this far off pulls all its quotes, which is quicker than requoting


@dataclass
class Traders:
    option_class: OptionClass
    series: list[Series]
    strategies: list[Strategy]
    stock_price: int
    engine: Engine
    away: AwayMarkets
    network: Network
    rng: Random
    ref_numbers: Mapping[str, Iterator[int]]  # by MPID, shared by all classes
    _withdrawn: set[str] = field(default_factory=set)  # makers whose quotes the risk manager has purged
    _opening_crosses: list[tuple[Order, Order]] = field(default_factory=list)

    def carry_over(self) -> None:
        """Leave good-till-cancelled orders well away from the market."""
        for series in self.series:
            sign = self.rng.choice(SIGNS)
            price = series.rounded(series.value(self.stock_price) * (10 - 3 * sign) // 10, sign)
            self._send(replace(self._broker_order(series, sign, price), tif="gtc", passive=True))

    def prepare_opening(self) -> None:
        """Quote, and gather orders for the opening auction."""
        self.away.follow(self.stock_price, self.network.now)
        for maker in MAKERS:
            self._quote(maker, passive=True)
        for series in self.rng.sample(self.series, 3):
            price = series.rounded(series.value(self.stock_price), BUY)
            buy, sell = (
                Order(broker, broker.mpids[0], series, sign, price, 10, tif="opg", passive=True)
                for broker, sign in zip(self.rng.sample(BROKERS, 2), SIGNS, strict=True)
            )
            self._send(buy)
            self._send(sell)
            self._opening_crosses.append((buy, sell))

    def open(self) -> None:
        for buy, sell in self._opening_crosses:
            self.engine.cross_at_opening(buy, sell)

    def move_stock(self, stock_price: int) -> None:
        """Everyone sees the stock move. Takers go for what it has made stale, before its senders pull it."""
        self.stock_price = stock_price
        self.away.follow(stock_price, self.network.now)
        self.engine.follow_away_markets()
        tops = [top for book in self.engine.books.values() for sign in SIGNS if (top := book.best(sign))]
        for stale in sorted(tops, key=self._edge)[-2:]:
            self._race_for(stale)
            if self._edge(stale) > 0 and stale.type != "quote":
                self.network.after(stale.firm.reaction_ns(self.rng), partial(self._cancel, stale))
        for maker in MAKERS:
            requote_ns = maker.requote_ns(self.rng)
            if any(top.firm is maker and self._edge(top) > _PURGE_AT_EDGE for top in tops):
                self.network.after(min(maker.reaction_ns(self.rng), requote_ns), partial(self._purge, maker))
            self.network.after(requote_ns, partial(self._quote, maker))

    def bring_order(self) -> None:
        """A broker's limit order near what a series or a strategy is worth, and usually on the dear side."""
        rng = self.rng
        is_complex = self.strategies and rng.random() < 0.4
        instrument: Instrument = rng.choice(self.strategies) if is_complex else rng.choice(self.series)
        sign = rng.choice(SIGNS)
        price = instrument.value(self.stock_price) + sign * rng.randint(-CENT, 4 * CENT)
        order = self._broker_order(instrument, sign, instrument.rounded(price, sign))
        order.displayed = rng.random() > 0.06
        self._work(order)

    def bring_urgent_order(self) -> None:
        """A broker's order that pays the spread: at the market, through the away markets, or legging in."""
        rng = self.rng
        instrument = rng.choice(self._instruments(self.strategies))
        sign = rng.choice(SIGNS)
        price = instrument.rounded(instrument.value(self.stock_price) + sign * 25 * CENT, sign)
        order = self._broker_order(instrument, sign, price)
        if isinstance(instrument, Strategy):
            self._send(replace(order, tif="ioc"))
        elif rng.random() < 0.5:
            self._send(replace(order, type="market", tif="ioc", price=None))
        else:
            self._work(replace(order, qty=50 * rng.randint(2, 8)))

    def _instruments(self, strategies: list[Strategy]) -> list[Instrument]:
        return [*self.series, *strategies]

    def _broker_order(self, instrument: Instrument, sign: int, price: int) -> Order:
        broker = self.rng.choice(BROKERS)
        qty = self.rng.choice((1, 2, 5, 5, 10, 10, 20, 25, 50))
        return Order(broker, broker.mpids[0], instrument, sign, price, qty)

    def _work(self, order: Order) -> None:
        """Send an order, and come back to it later."""
        self._send(order)
        self.network.after(self.rng.randrange(SECOND_NS, 3600 * SECOND_NS), partial(self._revisit, order))

    def _revisit(self, order: Order) -> None:
        if not self.engine.is_resting(order):
            return
        if self.rng.random() < 0.5:
            self._cancel(order)
        else:
            price = order.instrument.value(self.stock_price) + order.sign * 2 * CENT
            self._work(replace(order, price=order.instrument.rounded(price, order.sign), qty=order.left))

    def _cancel(self, order: Order) -> None:
        cancel = partial(self.engine.cancel, order, mpid=order.mpid, **self._stamps(order.mpid))
        self.network.send(order.mpid, cancel)

    def _purge(self, maker: Firm) -> None:
        mpid = maker.mpids[0]
        self.network.send(mpid, partial(self.engine.purge, mpid, "mass_cancel", **self._stamps(mpid)))

    def _stamps(self, mpid: str) -> dict[str, str | int]:
        return {"network_ts": self.network.now, "client_ref": self._next_ref(mpid)}

    def _next_ref(self, mpid: str) -> str:
        return f"{mpid}-{next(self.ref_numbers[mpid]):06}"

    def _edge(self, resting: Order) -> int:
        """What a taker would gain on each contract."""
        return resting.sign * (resting.book_price - resting.instrument.value(self.stock_price))

    def _race_for(self, resting: Order) -> None:
        """Let each taker decide on an order that it has just seen to be worth taking."""
        if self._edge(resting) <= 0 or not resting.displayed:
            return
        rng = self.rng
        for firm in TAKERS:
            if firm is not resting.firm and rng.random() < firm.eagerness:
                qty = min(resting.left, rng.choice((10, 25, 50, 50, 50)))
                mpid, (kind, tif) = rng.choice(firm.mpids), rng.choice(firm.order_kinds)
                tif = "ioc" if isinstance(resting.instrument, Strategy) else tif
                order = Order(
                    firm, mpid, resting.instrument, -resting.sign, resting.book_price, qty, kind, tif
                )
                self.network.after(firm.reaction_ns(rng), partial(self._send, order))

    def _quote(self, maker: Firm, *, passive: bool = False) -> None:
        """Send one bulk message with a maker's quotes for the chain, and for a strategy or two."""
        mpid, rng = maker.mpids[0], self.rng
        if mpid in self._withdrawn:
            return
        quotes = []
        for instrument in self._instruments(self.strategies[:2]):
            for sign, price in two_sided(instrument, instrument.value(self.stock_price), rng).items():
                quote = Order(maker, mpid, instrument, sign, price, 5 * rng.randint(1, 8), "quote")
                quote.passive = passive
                quotes.append(self._garbled(quote, price) if rng.random() < _BAD_QUOTE_SHARE else quote)
        self._send(*quotes)

    def _garbled(self, quote: Order, price: int) -> Order:
        limits = self.option_class
        faults = [replace(quote, price=price + CENT // 2), replace(quote, price=limits.max_price + 10 * CENT)]
        if limits.min_quote_size > 1:
            faults.append(replace(quote, qty=limits.min_quote_size - 1))
        return self.rng.choice(faults if isinstance(quote.instrument, Series) else [quote])

    def _send(self, *orders: Order) -> None:
        mpid = orders[0].mpid
        for order in orders:
            order.network_ts = self.network.now
            order.client_ref = self._next_ref(mpid)
        self.network.send(mpid, partial(self._arrive, orders))

    def _arrive(self, orders: Sequence[Order]) -> None:
        for order in orders:
            self.engine.submit(order)
            if order.type == "limit" and not order.passive and self.engine.is_resting(order):
                self.network.at(self.engine.now + _FEED_NS, partial(self._see, order))
        for maker in MAKERS:
            if self.engine.contracts_hit[maker.mpids[0]] > _RISK_LIMIT_CONTRACTS:
                self.engine.purge(maker.mpids[0], "aggregate_risk_manager")
                self._withdrawn.add(maker.mpids[0])
                self.network.after(2 * SECOND_NS, partial(self._return, maker))

    def _see(self, order: Order) -> None:
        if self.engine.is_resting(order):
            self._race_for(order)

    def _return(self, maker: Firm) -> None:
        self._withdrawn.discard(maker.mpids[0])
        self._quote(maker)
