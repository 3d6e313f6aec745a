"""Where the trades make quotes matter: at each taker's row, and near each traded order's price and time."""

from dataclasses import dataclass

import polars as pl

from ..market.identity import link_orders
from ..market.snapshots import leg_moments
from ..market.vocabulary import BOOK_PRICE, IS_REPRICE, IS_TRADE, LANE, keenness, of
from .books import Books
from .job import Job
from .named import TRADED_QUOTES, traded_keys
from .spill import Spill, spilled

# A book must be right just before each of these rows.
MARKS = pl.Schema({"underlying": pl.String(), "book": pl.Int64(), "seq": pl.Int64()})
# An order in this lane that reaches the hurdle between these times may be a response.
TARGETS = pl.Schema(
    {"underlying": pl.String()} | dict.fromkeys(("lane", "hurdle", "from_ts", "to_ts"), pl.Int64())
)


@dataclass(frozen=True)
class Interest:
    marks: Spill
    targets: Spill

    def only(self, underlyings: list[str]) -> "Interest":
        return Interest(self.marks.only(underlyings), self.targets.only(underlyings))


def find_interest(job: Job, books: Books, work: tuple[Spill, Spill]) -> Interest:
    events = _trades_and_their_orders(*work)
    trades = events.filter(IS_TRADE, pl.col("order_at").is_not_null())
    trades = trades.with_columns(books.identify(trades["symbol"])["book"]).drop_nulls("book")

    takers = trades.select("underlying", "book", seq=of(events, "seq", "taker_at")).drop_nulls()
    # A trade's own row is a mark too, so that its order's presence on the book can be checked.
    marks = [frame[MARKS.names()] for frame in (takers, leg_moments(takers, books.legs), trades)]

    network_ts, system_ts = (of(events, clock, "order_at") for clock in ("network_ts", "system_ts"))
    times = (
        trades.select(
            "underlying",
            "book",
            "order_at",
            side=of(events, "side", "order_at"),
            from_ts=pl.min_horizontal(network_ts, system_ts),
            # No race's window opens later than its first response, which is one of the takers.
            to_ts=pl.max_horizontal(network_ts, system_ts, of(events, "network_ts", "taker_at"))
            + job.longest_window_ns,
        )
        .group_by("order_at")
        .agg(pl.exclude("to_ts").first(), pl.col("to_ts").max())
    )
    prices = events.filter(~IS_TRADE).select(
        order_at=pl.when(IS_REPRICE).then("order_at").otherwise("at"), price=BOOK_PRICE
    )
    targets = times.join(prices, on="order_at").with_columns(lane=LANE ^ 1, hurdle=-keenness(pl.col("price")))
    return Interest(
        spilled(job.spill(MARKS), pl.concat(marks).unique()),
        spilled(job.spill(TARGETS), targets.drop_nulls("hurdle")),
    )


def _trades_and_their_orders(non_quotes: Spill, traded_quotes: Spill) -> pl.DataFrame:
    traded = traded_keys(non_quotes)
    columns = [*TRADED_QUOTES, "event", "symbol", "taker_id", "order_key"]
    frames = [rows[traded.find(rows["order_key"].to_numpy())] for rows in non_quotes.frames(columns)]
    quotes = traded_quotes.read().with_columns(event=pl.lit("order", frames[0]["event"].dtype))
    events = pl.concat([pl.concat(frames), quotes], how="diagonal")
    events = events.filter(pl.col("event").is_in(["order", "trade", "reprice"])).sort("underlying", "seq")
    return link_orders(events.with_columns(at=pl.int_range(pl.len())))
