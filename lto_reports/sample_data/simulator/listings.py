"""The made-up option classes: their series, their strategies, and what each is worth.

The pricing model works in floats, as models do. What leaves it is a whole number of ticks.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from statistics import NormalDist

from ...contract.column import TICKS_PER_DOLLAR

CENT = TICKS_PER_DOLLAR // 100
SHARES_PER_CONTRACT = 100
_WIDER_STEPS_FROM = 3 * TICKS_PER_DOLLAR
_STEPS = {"penny_all": (CENT, CENT), "penny": (CENT, 5 * CENT), "nickel": (5 * CENT, 10 * CENT)}
_FRIDAY = 4


@dataclass(frozen=True)
class OptionClass:
    ticker: str
    usual_dollars: int
    strike_step_dollars: int
    volatility: float
    increments: str
    episodes: int  # how many things happen in it in a day
    min_quote_size: int = 1
    max_price: int = 2_000 * TICKS_PER_DOLLAR


CLASSES = (
    OptionClass("ZORBL", 210, 5, 0.22, "penny_all", 340),
    OptionClass("QUVEX", 96, 2, 0.38, "penny", 220),
    OptionClass("NYMBO", 62, 2, 0.45, "penny", 140, min_quote_size=5),
    OptionClass("VELTH", 145, 5, 0.33, "nickel", 100),
)


@dataclass(frozen=True, eq=False)
class Series:
    symbol: str
    option_class: OptionClass
    is_call: bool
    strike: int
    years: float

    def value(self, stock_price: int) -> int:
        """Black-Scholes with no interest, and a skew that makes low strikes dearer."""
        moneyness = math.log(stock_price / self.strike)
        deviation = self.option_class.volatility * (1 + 0.8 * moneyness) * math.sqrt(self.years)
        d1, cdf = moneyness / deviation + deviation / 2, NormalDist().cdf
        call = stock_price * cdf(d1) - self.strike * cdf(d1 - deviation)
        return round(call if self.is_call else call - stock_price + self.strike)

    def step(self, price: int) -> int:
        """The minimum increment at a price."""
        return _STEPS[self.option_class.increments][price >= _WIDER_STEPS_FROM]

    def rounded(self, price: int, sign: int) -> int:
        """The nearest valid price that is no worse for a buyer (+1) or a seller (−1), and above zero."""
        step = self.step(price)
        return max(sign * (sign * price // step * step), self.step(0))


@dataclass(frozen=True, eq=False)
class Strategy:
    symbol: str
    legs: tuple[tuple[Series, int], ...]  # with contracts bought, or negative for sold
    shares: int = 0  # of the stock, bought

    def value(self, stock_price: int) -> int:
        options = sum(ratio * series.value(stock_price) for series, ratio in self.legs)
        return options + self.shares * stock_price // SHARES_PER_CONTRACT

    def step(self, price: int) -> int:
        return CENT

    def rounded(self, price: int, sign: int) -> int:
        return sign * (sign * price // CENT * CENT)


Instrument = Series | Strategy


def chain(option_class: OptionClass, trade_date: date, stock_price: int) -> list[Series]:
    """Calls and puts at the three strikes nearest the money, in the next two monthly expiries."""
    step = option_class.strike_step_dollars * TICKS_PER_DOLLAR
    middle = (stock_price + step // 2) // step * step
    return [
        Series(
            f"{option_class.ticker:6}{expiry:%y%m%d}{right}{strike * 1000 // TICKS_PER_DOLLAR:08}",
            option_class,
            right == "C",
            strike,
            (expiry - trade_date).days / 365,
        )
        for expiry in _monthly_expiries(trade_date)
        for right in "CP"
        for strike in (middle - step, middle, middle + step)
    ]


def strategies(series: list[Series]) -> list[Strategy]:
    """Verticals, a straddle, a calendar, a butterfly, a ratio spread and two stock-option strategies."""
    calls, puts, far_calls = series[:3], series[3:6], series[6:9]
    shapes: list[tuple[tuple[tuple[Series, int], ...], int]] = [
        *((((low, 1), (high, -1)), 0) for low, high in pairwise(calls)),
        (((calls[1], 1), (puts[1], 1)), 0),
        (((far_calls[1], 1), (calls[1], -1)), 0),
        (((puts[0], 1), (puts[1], -2), (puts[2], 1)), 0),
        (((calls[1], 1), (calls[2], -2)), 0),
        (((calls[2], -1),), SHARES_PER_CONTRACT),
        (((puts[1], 1),), 47),
    ]
    ticker = series[0].option_class.ticker
    return [Strategy(f"{ticker}-{number}", *shape) for number, shape in enumerate(shapes, 1)]


def _monthly_expiries(trade_date: date) -> list[date]:
    """The first two third Fridays that are at least ten days away."""
    days = (trade_date + timedelta(days=offset) for offset in range(10, 90))
    return [day for day in days if day.weekday() == _FRIDAY and 15 <= day.day <= 21][:2]
