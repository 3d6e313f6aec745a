"""The other options exchanges and the stock market, as this exchange's feeds show them."""

from random import Random
from typing import Any

from .book import BUY, SELL, SIGNS
from .listings import CENT, Instrument, Series

_OPTION_MARKETS = ("XCBO", "XISX")
_STOCK_MARKET = "XNAS"


def two_sided(instrument: Instrument, value: int, rng: Random) -> dict[int, int]:
    """A market maker's bid and offer, by sign: wider for dearer options, and a little uneven."""
    half_width = 2 * CENT + min(abs(value) // 150, 10 * CENT)
    return {
        sign: instrument.rounded(value - sign * (half_width + rng.randrange(2 * CENT)), sign)
        for sign in SIGNS
    }


class AwayMarkets:
    def __init__(self, ticker: str, series: list[Series], rng: Random) -> None:
        self.rows: list[dict[str, Any]] = []
        self._ticker, self._series, self._rng = ticker, series, rng
        self._best: dict[tuple[Instrument, int], int] = {}

    def best(self, instrument: Instrument, sign: int) -> int | None:
        """The best away bid or offer. Strategies have none."""
        return self._best.get((instrument, sign))

    def follow(self, stock_price: int, ts: int) -> None:
        """Quote everything around a new stock price."""
        rng = self._rng
        stock_quote = {BUY: stock_price - CENT, SELL: stock_price + CENT}
        self._publish(ts, self._ticker, _STOCK_MARKET, stock_quote, lot=100)
        for series in self._series:
            value = series.value(stock_price)
            quotes = {market: two_sided(series, value, rng) for market in _OPTION_MARKETS}
            for market, quote in quotes.items():
                self._publish(ts, series.symbol, market, quote, lot=5)
            self._best[series, BUY] = max(quote[BUY] for quote in quotes.values())
            self._best[series, SELL] = min(quote[SELL] for quote in quotes.values())

    def _publish(self, ts: int, symbol: str, market: str, quote: dict[int, int], lot: int) -> None:
        self.rows.append(
            {
                "ts": ts,
                "symbol": symbol,
                "market": market,
                "bid_price": quote[BUY],
                "bid_size": lot * self._rng.randint(1, 12),
                "ask_price": quote[SELL],
                "ask_size": lot * self._rng.randint(1, 12),
            }
        )
