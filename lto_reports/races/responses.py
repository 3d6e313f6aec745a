"""Which orders respond to a resting order: those that traded with it, and those priced to."""

import numpy as np
import polars as pl

from ..kernels import HIGHEST, Ints
from ..kernels.max_tree import MaxTree
from ..kernels.timeline import Timeline
from ..market.vocabulary import (
    BOOK_PRICE,
    IS_CONTINUOUS_TRADE,
    IS_ORDER,
    IS_PASSIVE,
    IS_REPRICE,
    IS_TRADE,
    LANE,
    ints,
    keenness,
    of,
)

COULD_TAKE = IS_ORDER & (pl.col("qty") > 0) & ~IS_PASSIVE
# An order is priced to trade with a resting one if its `REACH` is at least that order's `hurdle`.
REACH = pl.when(pl.col("type") == "market").then(HIGHEST).otherwise(keenness(pl.col("price")))


def executions(events: pl.DataFrame) -> pl.DataFrame:
    """Each resting order with each response that traded with it: how much, and the row of its first trade."""
    return (
        events.lazy()
        .filter(IS_CONTINUOUS_TRADE, pl.col("taker_at") > pl.col("order_at"))
        .group_by(resting_at="order_at", response_at="taker_at")
        .agg(executed_size=pl.col("qty").sum(), trade_at=pl.col("at").min())
        .collect()
        .with_columns(response_ts=of(events, "network_ts", "response_at"))
    )


def fills(events: pl.DataFrame) -> pl.DataFrame:
    """Each taker's `filled_size` on its own symbol and, if that is all of it, the keenest price it paid."""
    taken = pl.col("qty").cum_sum().over("response_at")
    return (
        events.filter(IS_TRADE, pl.col("book") == of(events, "book", "taker_at"))
        .select(
            "qty",
            response_at="taker_at",
            size=of(events, "qty", "taker_at"),
            paid=keenness(pl.col("price"), of(events, "side", "taker_at") == "buy"),
        )
        .sort("paid")
        .with_columns(complete_at=pl.when(taken >= pl.col("size")).then("paid"))
        .group_by("response_at")
        .agg(pl.col("complete_at").min(), filled_size=pl.col("qty").sum())
    )


def hurdles(events: pl.DataFrame, resting_at: pl.Series) -> pl.DataFrame:
    """The resting orders' book prices as their responses meet them.

    Each `hurdle` holds for orders in `lane` whose rows lie between `after_at` and `before_at`.
    """
    wanted, order = resting_at.unique().implode(), pl.col("resting_at")
    return (
        events.lazy()
        .with_columns(resting_at=pl.when(IS_REPRICE).then("order_at").otherwise("at"))
        .filter(order.is_in(wanted))
        .select("resting_at", after_at="at", price=BOOK_PRICE)
        .sort("resting_at", "after_at")
        .collect()
        .with_columns(of(events, "book", "resting_at"), of(events, "side", "resting_at"))
        .select(
            "resting_at",
            "after_at",
            before_at=pl.when(order.shift(-1) == order)
            .then(pl.col("after_at").shift(-1))
            .otherwise(2**32 - 1),
            lane=LANE ^ 1,
            hurdle=-keenness(pl.col("price")),
        )
    )


class Takers:
    """The orders that could take liquidity, by lane and network time, searchable by how far they reach."""

    def __init__(self, events: pl.DataFrame, taker_fills: pl.DataFrame, lanes: pl.Series) -> None:
        takers = (
            events.lazy()
            .filter(COULD_TAKE, pl.col("network_ts").is_not_null(), LANE.is_in(lanes.unique().implode()))
            .select("at", "network_ts", lane=LANE, reach=REACH)
            .join(taker_fills.lazy(), left_on="at", right_on="response_at", how="left")
            .sort("lane", "network_ts")
            .collect()
        )
        # An order that was filled in full at some price never got as far as that price's other orders.
        got_to = pl.min_horizontal("reach", pl.col("complete_at") - 1)
        lane, self._ts, self._at, reach, attempted = ints(takers, "lane", "network_ts", "at", "reach", got_to)
        self._timeline = Timeline(lane, self._ts, int(lanes.to_numpy().max(initial=0)) + 1)
        self._reach, self._attempted = MaxTree(reach), MaxTree(attempted)
        # The engine's order is only nearly the network's. These bound where a range of rows can lie.
        lane_and_row = lane << 32 | self._at
        self._highest_so_far = np.maximum.accumulate(lane_and_row)
        self._lowest_from_here = np.minimum.accumulate(lane_and_row[::-1])[::-1]

    def within(self, queries: pl.DataFrame) -> pl.DataFrame:
        """Each of the hurdles with each `response_at` that clears it, from `opens_ts` to `closes_ts`."""
        lane, hurdle, opens_ts, closes_ts = ints(queries, "lane", "hurdle", "opens_ts", "closes_ts")
        starts, stops = self._rows_between(queries)
        query, found = self._reach.all_reaching(
            np.maximum(starts, self._timeline.before(lane, opens_ts)),
            np.minimum(stops, self._timeline.through(lane, closes_ts)),
            hurdle,
        )
        return (
            queries[query]
            .with_columns(response_at=self._at[found])
            .filter(pl.col("response_at").is_between("after_at", "before_at"))
        )

    def first_attempts(self, queries: pl.DataFrame) -> pl.DataFrame:
        """Each `resting_at` with the `response_ts` of attempts after `after_ts`, the earliest among them."""
        resting_at, lane, hurdle, after_ts, after_at, before_at = ints(
            queries, "resting_at", "lane", "hurdle", "after_ts", "after_at", "before_at"
        )
        starts, stops = self._rows_between(queries)
        starts = np.maximum(starts, self._timeline.through(lane, after_ts))
        first = np.full(queries.height, HIGHEST)
        open_, width = np.flatnonzero(starts < stops), 1
        # The earliest may have met another of the order's prices: look past it, twice as far each time.
        while open_.size:
            begin = self._attempted.first_reaching(starts[open_], hurdle[open_])
            starts[open_] = np.minimum(begin + width, stops[open_])
            query, found = self._attempted.all_reaching(begin, starts[open_], hurdle[open_])
            query = open_[query]
            valid = (after_at[query] < self._at[found]) & (self._at[found] < before_at[query])
            np.minimum.at(first, query[valid], self._ts[found[valid]])
            open_, width = open_[(first[open_] == HIGHEST) & (starts[open_] < stops[open_])], 2 * width
        attempted = first != HIGHEST
        return pl.DataFrame({"resting_at": resting_at[attempted], "response_ts": first[attempted]})

    def _rows_between(self, queries: pl.DataFrame) -> tuple[Ints, Ints]:
        lane, after_at, before_at = ints(queries, "lane", "after_at", "before_at")
        return (
            np.searchsorted(self._highest_so_far, lane << 32 | after_at, "right"),
            np.searchsorted(self._lowest_from_here, lane << 32 | before_at, "left"),
        )
