"""The away quotes that stood at each *moment*: a taker's system time, on one symbol that it traded."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...jit import EMPTY, NONE, Array, as_array, compiled, inlined
from ...rule531.away import finds, replaces, with_quote
from ...rule531.prices import BUY, SELL, price_and_size
from ...tables.warehouse import QUOTE_COLUMNS
from ..containers.columns import Cells, cells_of
from ..containers.records import Records, count, find_or_add, has_room, new_index


class AwayQuotes(NamedTuple):
    symbol: Array
    market: Array
    ts: Array
    bid_price: Cells
    bid_size: Cells
    ask_price: Cells
    ask_size: Cells


class Moments(NamedTuple):
    ts: Array  # in order of symbol, and then of time
    symbol_end: Array  # by symbol, where its moments end; they start where those of the symbol before end


def away_quotes(rows: pl.DataFrame, symbols: Array, markets: Array) -> AwayQuotes:
    return AwayQuotes(
        symbols, markets, as_array(rows["ts"]), *(cells_of(rows[name]) for name in QUOTE_COLUMNS)
    )


def new_latest_quotes() -> Records:
    """By moment and market: the market's latest quote since the symbol's moment before."""
    return new_index(**dict.fromkeys(("ts", *QUOTE_COLUMNS), np.int64), symbol=np.int32)


@compiled
def keep_latest(
    quotes: AwayQuotes, start: int, is_away: Array, moments: Moments, latest: Records, is_quoted: Array
) -> int:
    """The rows may be in any order. Symbol `NONE` is any that no report needs. Returns where it stopped."""
    for number in range(start, len(quotes.ts)):
        row = np.uint64(number)
        symbol, market, ts = quotes.symbol[row], quotes.market[row], quotes.ts[row]
        if symbol == NONE or not is_away[market]:
            continue
        is_quoted[symbol] = True
        moment = _first_to_find(moments, symbol, ts)
        if moment == moments.symbol_end[symbol]:
            continue
        if not has_room(latest, 1):
            return number
        known = count(latest)
        quote = latest.items[find_or_add(latest, market, moment)]
        if count(latest) > known or replaces(ts, quote.ts):
            quote.symbol, quote.ts = symbol, ts
            quote.bid_price, quote.bid_size = quotes.bid_price.at(row, EMPTY), quotes.bid_size.at(row, EMPTY)
            quote.ask_price, quote.ask_size = quotes.ask_price.at(row, EMPTY), quotes.ask_size.at(row, EMPTY)
    return len(quotes.ts)


@inlined
def _first_to_find(moments: Moments, symbol: int, quote_ts: int) -> int:
    start, stop = moments.symbol_end[symbol - 1], moments.symbol_end[symbol]
    while start < stop:
        middle = (start + stop) >> 1
        start, stop = (start, middle) if finds(moments.ts[middle], quote_ts) else (middle + 1, stop)
    return int(start)


def abbo_at(kept: pl.DataFrame, moments: pl.DataFrame) -> pl.DataFrame:
    """The ABBO of each moment's `book` at its `ts`, from `KEPT_AWAY_QUOTES`."""
    market = pl.col("market").cast(pl.Categorical).to_physical().rank("dense").fill_null(0).cast(pl.Int64)
    kept = kept.with_columns(market).sort("book", "ts", maintain_order=True)
    quotes = away_quotes(kept, as_array(kept["book"]), as_array(kept["market"]))
    order = as_array(moments.select(pl.arg_sort_by("book", "ts")).to_series())
    best = np.empty((len(QUOTE_COLUMNS), moments.height), np.int64)
    standing = np.full(quotes.market.max(initial=0) + 1, -1)
    _find_best(quotes, as_array(moments["book"]), as_array(moments["ts"]), order, standing, best)
    return pl.DataFrame(dict(zip(QUOTE_COLUMNS, best, strict=True))).select(pl.all().replace(EMPTY, None))


@compiled
def _find_best(
    quotes: AwayQuotes, symbols: Array, times: Array, order: Array, standing: Array, best: Array
) -> None:
    row = 0
    for moment in order:
        symbol = symbols[moment]
        while row < len(quotes.ts) and (
            quotes.symbol[row] < symbol
            or (quotes.symbol[row] == symbol and finds(times[moment], quotes.ts[row]))
        ):
            standing[quotes.market[row]] = row
            row += 1
        bid, ask = (EMPTY, 0), (EMPTY, 0)
        for latest in standing:
            if latest >= 0 and quotes.symbol[latest] == symbol:
                at = np.uint64(latest)
                bid = with_quote(bid, BUY, quotes.bid_price.at(at, EMPTY), quotes.bid_size.at(at, EMPTY))
                ask = with_quote(ask, SELL, quotes.ask_price.at(at, EMPTY), quotes.ask_size.at(at, EMPTY))
        best[0, moment], best[1, moment] = price_and_size(BUY, bid[0], bid[1])
        best[2, moment], best[3, moment] = price_and_size(SELL, ask[0], ask[1])
