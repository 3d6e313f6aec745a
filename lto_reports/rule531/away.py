"""The away markets: the ABBO of Rule 531(a)(1)(ii)(B), and a stock's NBBO.

Ruling: an order finds the away quotes whose time is at or before its system time. That time, on one symbol,
is a *moment*.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from ..compiled import EMPTY, Array, as_array, compiled, inlined
from ..compiled.depth import better
from ..compiled.records import NONE, Records, count, find_or_add, has_room, new_index
from ..compiled.search import first_above
from .book_state import QUOTE_COLUMNS
from .prices import BUY, SELL, price_and_size, rank


class AwayQuotes(NamedTuple):
    symbol: Array
    market: Array
    ts: Array
    bid_price: Array
    bid_size: Array
    ask_price: Array
    ask_size: Array


class Moments(NamedTuple):
    ts: Array  # in order of symbol, and then of time
    symbol_end: Array  # by symbol, where its moments end; they start where those of the symbol before end


def new_latest_quotes() -> Records:
    """By moment and market: the market's latest quote since the symbol's moment before."""
    return new_index(symbol=np.int32, **dict.fromkeys(("ts", *QUOTE_COLUMNS), np.int64))


@compiled
def keep_latest(
    quotes: AwayQuotes, start: int, is_away: Array, moments: Moments, latest: Records, is_quoted: Array
) -> int:
    """A market's quote replaces its previous one; of two with one time, the later row stands. The exchange's
    own market is left out, and its sister exchanges count.

    The rows may be in any order. Symbol `NONE` is any that no report needs. Returns where it stopped.
    """
    for row in range(start, len(quotes.ts)):
        symbol, market, ts = quotes.symbol[row], quotes.market[row], quotes.ts[row]
        if symbol == NONE or not is_away[market]:
            continue
        is_quoted[symbol] = True
        moment = first_above(moments.ts, moments.symbol_end[symbol - 1], moments.symbol_end[symbol], ts - 1)
        if moment == moments.symbol_end[symbol]:
            continue
        if not has_room(latest, 1):
            return row
        known = count(latest)
        quote = latest.items[find_or_add(latest, market, moment)]
        if count(latest) > known or ts >= quote.ts:
            quote.symbol, quote.ts = symbol, ts
            quote.bid_price, quote.bid_size = quotes.bid_price[row], quotes.bid_size[row]
            quote.ask_price, quote.ask_size = quotes.ask_price[row], quotes.ask_size[row]
    return len(quotes.ts)


def best_away(kept: pl.DataFrame, moments: pl.DataFrame) -> pl.DataFrame:
    """The ABBO of each moment's `book` at its `ts`, from `KEPT_AWAY_QUOTES`."""
    market = pl.col("market").cast(pl.Categorical).to_physical().rank("dense").fill_null(0).cast(pl.Int64)
    kept = kept.with_columns(symbol="book", market=market).sort("book", "ts", maintain_order=True)
    quotes = AwayQuotes(*(as_array(kept[name]) for name in AwayQuotes._fields))
    order = as_array(moments.select(pl.arg_sort_by("book", "ts")).to_series())
    best = np.empty((len(QUOTE_COLUMNS), moments.height), np.int64)
    standing = np.full(quotes.market.max(initial=0) + 1, -1)
    _find_best(quotes, as_array(moments["book"]), as_array(moments["ts"]), order, standing, best)
    return pl.DataFrame(dict(zip(QUOTE_COLUMNS, best, strict=True))).select(pl.all().replace(EMPTY, None))


@compiled
def _find_best(
    quotes: AwayQuotes, symbols: Array, times: Array, order: Array, standing: Array, best: Array
) -> None:
    """The ABBO is each side's best price over every market's latest quote, with the total size there."""
    row = 0
    for moment in order:
        symbol = symbols[moment]
        while row < len(quotes.ts) and (quotes.symbol[row], quotes.ts[row]) <= (symbol, times[moment]):
            standing[quotes.market[row]] = row
            row += 1
        bid, ask = (EMPTY, 0), (EMPTY, 0)
        for latest in standing:
            if latest >= 0 and quotes.symbol[latest] == symbol:
                bid = _with_quote(bid, BUY, quotes.bid_price[latest], quotes.bid_size[latest])
                ask = _with_quote(ask, SELL, quotes.ask_price[latest], quotes.ask_size[latest])
        best[0, moment], best[1, moment] = price_and_size(BUY, bid[0], bid[1])
        best[2, moment], best[3, moment] = price_and_size(SELL, ask[0], ask[1])


@inlined
def _with_quote(best: tuple[int, int], side: int, price: int, size: int) -> tuple[int, int]:
    """A side with no price, no size or a size of zero is no quote."""
    return best if price == EMPTY or size <= 0 else better(best, rank(side, price), size)
