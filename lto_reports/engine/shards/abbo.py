"""The away quotes that stood at each *moment*: a taker's system time, on one symbol that it traded."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...jit import EMPTY, Array, as_array, compiled
from ...rule531.away import finds, replaces, with_quote
from ...rule531.prices import BUY, SELL, price_and_size
from ...tables.warehouse import QUOTE_COLUMNS
from ..containers.columns import Cells, cells_of
from ..containers.records import (
    NUMBER,
    ROWS_AHEAD,
    Records,
    count,
    find_or_add,
    has_room,
    new_index,
    prefetch_found,
    with_room,
)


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
    last_ts: Array  # by symbol, or `EMPTY` if it has no moment


def moments_of(symbols: Array, times: Array, symbol_count: int) -> Moments:
    """They are in order of symbol, and then of time."""
    last_ts = np.full(symbol_count, EMPTY)
    np.maximum.at(last_ts, symbols, times)
    return Moments(times, np.bincount(symbols, minlength=symbol_count).cumsum(), last_ts)


def away_quotes(rows: pl.DataFrame, symbols: Array, markets: Array) -> AwayQuotes:
    return AwayQuotes(
        symbols, markets, as_array(rows["ts"]), *(cells_of(rows[name]) for name in QUOTE_COLUMNS)
    )


def new_latest_quotes() -> Records:
    """By moment and market: the market's latest quote since the symbol's moment before."""
    return new_index(**dict.fromkeys(("ts", *QUOTE_COLUMNS), np.int64), symbol=np.int32)


def keep_latest(
    quotes: AwayQuotes, is_away: Array, moments: Moments, latest: Records, is_quoted: Array
) -> Records:
    """The rows may be in any order. Symbol `NONE` is any that no report needs."""
    rows, found_at = np.empty(len(quotes.ts), NUMBER), np.empty(len(quotes.ts), NUMBER)
    done, wanted = 0, _find_moments(quotes, is_away, moments, is_quoted, rows, found_at)
    while done < wanted:
        latest = with_room(latest, 1)
        done += _keep_while_there_is_room(quotes, rows[done:wanted], found_at[done:wanted], latest)
    return latest


@compiled
def _find_moments(
    quotes: AwayQuotes, is_away: Array, moments: Moments, is_quoted: Array, rows: Array, found_at: Array
) -> int:
    """Lists the rows that some moment finds, each with the first that does. Returns how many there are."""
    wanted = 0
    for row in range(len(quotes.ts)):  # it has no branch, since no processor could guess which way that goes
        symbol, counts = quotes.symbol[row], is_away[quotes.market[row]]
        is_quoted[symbol] |= counts
        rows[wanted] = row
        wanted += counts & finds(moments.last_ts[symbol], quotes.ts[row])
    for nth in range(wanted):
        symbol, ts = quotes.symbol[rows[nth]], quotes.ts[rows[nth]]
        start, last = moments.symbol_end[symbol - 1], moments.symbol_end[symbol] - 1
        while start < last:
            middle = (start + last) >> 1
            start, last = (start, middle) if finds(moments.ts[middle], ts) else (middle + 1, last)
        found_at[nth] = start
    return wanted


@compiled
def _keep_while_there_is_room(quotes: AwayQuotes, rows: Array, moments: Array, latest: Records) -> int:
    for nth in range(len(rows)):
        if not has_room(latest, 1):
            return nth
        near, far = nth + ROWS_AHEAD, nth + 2 * ROWS_AHEAD
        if far < len(rows):
            prefetch_found(
                latest, quotes.market[rows[near]], moments[near], quotes.market[rows[far]], moments[far]
            )
        row, known = np.uint64(rows[nth]), count(latest)
        quote = latest.items[find_or_add(latest, quotes.market[row], moments[nth])]
        if count(latest) > known or replaces(quotes.ts[row], quote.ts):
            quote.symbol, quote.ts = quotes.symbol[row], quotes.ts[row]
            quote.bid_price, quote.bid_size = quotes.bid_price.at(row, EMPTY), quotes.bid_size.at(row, EMPTY)
            quote.ask_price, quote.ask_size = quotes.ask_price.at(row, EMPTY), quotes.ask_size.at(row, EMPTY)
    return len(rows)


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
