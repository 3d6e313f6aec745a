"""Who responded to a resting order: Rule 531(a)(1)(ii)(C) and (iii).

A response is an order that the engine took after the resting one, and that either traded with it or was
priced to. Its time is always when it reached the network.

Ruling: orders, Standard quotes and eQuotes all are responses, from any member. Rejected messages are not.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from ..compiled import HIGHEST, Array, as_array, compiled
from ..compiled.records import Records, append, drain, has_room, new_list, with_room
from ..compiled.search import first_above, first_at_least, max_tree
from .prices import ANY_RANK, opposite, rank, worst_rank_reached
from .shard import IS_ORDER, IS_TRADE, IS_TRADE_OUTSIDE_AUCTION, SIDE, Shard

IS_PASSIVE = pl.col("passive").fill_null(False) | pl.col("tif").is_in(["opg", "aoc"])
# An order is priced to trade with a resting one if it could take liquidity, is on the other side of the same
# symbol, and is a market order or is at or through the resting order's book price.
COULD_TAKE = IS_ORDER & (pl.col("qty") > 0) & ~IS_PASSIVE
SIDE_TAKEN = 2 * pl.col("book") + opposite(SIDE)
WORST_RANK_REACHED = (
    pl.when(pl.col("type") == "market").then(ANY_RANK).otherwise(worst_rank_reached(SIDE, pl.col("price")))
)


class Responses:
    """The responses to one shard's resting orders, of which only those that traded can have a race."""

    def __init__(self, shard: Shard) -> None:
        self.executions = _executions(shard)
        self.fills = _fills(shard)
        self.book_prices = _book_prices(shard, self.executions["resting_row"])
        self._takers = (
            shard.events.lazy()
            .filter(COULD_TAKE, SIDE_TAKEN.is_in(self.book_prices["book_side"].implode()))
            .select("seq", "network_ts", response_row="row", book_side=SIDE_TAKEN, reached=WORST_RANK_REACHED)
            .join(self.fills.lazy(), on="response_row", how="left")
            .sort("book_side", "network_ts")
            .with_columns(
                highest_seq_so_far=pl.col("seq").cum_max().over("book_side"),
                lowest_seq_from_here=pl.col("seq").cum_min(reverse=True).over("book_side"),
            )
            .collect()
        )

    def priced_within(self, windows: pl.DataFrame) -> pl.DataFrame:
        """Each window with each `response_row` priced for its order, from `opens_ts` to `closes_ts`."""
        return self._search(windows, pl.col("reached"), only_first=False)

    def first_attempts(self, resting: pl.DataFrame) -> pl.DataFrame:
        """Each `resting_row` with the `opens_ts` of its first attempt, which is no earlier than that given.

        Ruling: a response that did not trade with the order, and that was filled in full at the order's book
        price or better, never got as far as the order and made no attempt on it.
        """
        got_as_far_as = pl.max_horizontal("reached", pl.col("filled_by_rank") + 1)
        priced = self._search(resting.with_columns(closes_ts=HIGHEST), got_as_far_as, only_first=True)
        traded = resting.join(self.executions, on="resting_row").filter(
            pl.col("response_ts") >= pl.col("opens_ts")
        )
        attempts = pl.concat(frame["resting_row", "response_ts"] for frame in (priced, traded))
        return attempts.group_by("resting_row").agg(opens_ts=pl.col("response_ts").min())

    def _search(self, windows: pl.DataFrame, reached: pl.Expr, *, only_first: bool) -> pl.DataFrame:
        # In the takers' own order, each search finds in the processor's cache what the last one read.
        searches = windows.join(self.book_prices, on="resting_row").sort("book_side", "opens_ts")
        takers = self._takers
        # The tree finds high values, and an order reaches further the lower its rank reached is.
        tree = max_tree(as_array(takers.select(-reached).to_series()))
        wanted = _Searches(*(as_array(searches[name]) for name in _Searches._fields))
        among = _Takers(*(as_array(takers[name]) for name in _Takers._fields))
        found, done = new_list(search=np.int64, taker=np.int64), 0
        while done < searches.height:
            found = with_room(found, takers.height)
            done = _find_priced(wanted, done, among, tree, only_first, found)
        pairs = drain(found)
        responses = takers.select("response_row", response_ts="network_ts")[pairs["taker"]]
        return searches[pairs["search"]].hstack(responses)


def _executions(shard: Shard) -> pl.DataFrame:
    """Each resting order with each later order that traded with it outside an auction, a complex order that
    legged in included: how much, and the row of their first trade."""
    return (
        shard.events.lazy()
        .filter(IS_TRADE_OUTSIDE_AUCTION, pl.col("taker_row") > pl.col("order_row"))
        .group_by(resting_row="order_row", response_row="taker_row")
        .agg(executed_size=pl.col("qty").sum(), trade_row=pl.col("row").min())
        .collect()
        .with_columns(response_ts=shard.look_up("network_ts", "response_row"))
    )


def _fills(shard: Shard) -> pl.DataFrame:
    """A response's fills are its trades as the taker on its own symbol, auctions included.

    If they come to its whole size, `filled_by_rank` is the rank of the worst price that this took.
    """
    # A running total that starts again for each response. `over` is slow with so many groups.
    total, is_first = pl.col("qty").cum_sum(), pl.col("response_row").is_first_distinct()
    in_full = total - pl.when(is_first).then(total - pl.col("qty")).forward_fill() >= pl.col("size")
    return (
        shard.events.select("event", "book", "qty", "price", response_row="taker_row")
        .filter(IS_TRADE, pl.col("book") == shard.look_up("book", "response_row"))
        .with_columns(shard.look_up("side", "response_row"), size=shard.look_up("qty", "response_row"))
        .with_columns(rank=rank(opposite(SIDE), pl.col("price")))
        .sort("response_row", "rank", descending=[False, True])
        .with_columns(filled_by_rank=pl.when(in_full).then("rank"))
        .group_by("response_row")
        .agg(pl.col("filled_by_rank").max(), filled_size=pl.col("qty").sum())
    )


def _book_prices(shard: Shard, resting_rows: pl.Series) -> pl.DataFrame:
    """A response meets the last book price that the order was given before the response's row, whether or not
    the order is still on the book. Each price's `rank` holds between `after_seq` and `before_seq`."""
    order, price = pl.col("order_row"), pl.col("book_price")
    return (
        shard.order_states.filter(order.ne_missing(order.shift()) | (price != price.shift()))
        .filter(order.is_in(resting_rows.implode()))
        .with_columns(shard.look_up("book", "order_row"), shard.look_up("side", "order_row"))
        .select(
            resting_row=order,
            after_seq="seq",
            before_seq=pl.when(order.shift(-1) == order).then(pl.col("seq").shift(-1)).otherwise(HIGHEST),
            book_side=2 * pl.col("book") + SIDE,
            rank=rank(SIDE, price),
        )
    )


class _Searches(NamedTuple):
    book_side: Array
    rank: Array
    opens_ts: Array
    closes_ts: Array
    after_seq: Array
    before_seq: Array


class _Takers(NamedTuple):
    """In order of the side that they would take from, and then of time."""

    book_side: Array
    network_ts: Array
    seq: Array
    # The engine's order is only nearly the network's. These bound where a range of `seq`s can lie.
    highest_seq_so_far: Array
    lowest_seq_from_here: Array


@compiled
def _find_priced(
    searches: _Searches, done: int, takers: _Takers, tree: Array, only_first: bool, found: Records
) -> int:
    for search in range(done, len(searches.rank)):
        after_seq, before_seq = searches.after_seq[search], searches.before_seq[search]
        start = first_above(takers.book_side, 0, len(takers.seq), searches.book_side[search] - 1)
        stop = first_above(takers.book_side, start, len(takers.seq), searches.book_side[search])
        start = first_above(takers.network_ts, start, stop, searches.opens_ts[search] - 1)
        stop = first_above(takers.network_ts, start, stop, searches.closes_ts[search])
        start = first_above(takers.highest_seq_so_far, start, stop, after_seq)
        stop = first_above(takers.lowest_seq_from_here, start, stop, before_seq - 1)
        if not has_room(found, stop - start):
            return search
        taker = first_at_least(tree, start, -searches.rank[search])
        while taker < stop:
            if after_seq < takers.seq[taker] < before_seq:
                pair = append(found)
                pair.search, pair.taker = search, taker
                if only_first:
                    break
            taker = first_at_least(tree, taker + 1, -searches.rank[search])
    return len(searches.rank)
