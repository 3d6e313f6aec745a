"""Each traded order's windows, and the responses inside them."""

from dataclasses import dataclass

import polars as pl

from ..market.vocabulary import IS_DISPLAYED, of
from ..rule531.terms import Terms
from ..tables.warehouse import WINDOW_MATCHES
from .responses import Takers, executions, fills, hurdles

_REPORT = WINDOW_MATCHES["report"].dtype
_WINDOW = ["report", "resting_at"]


@dataclass(frozen=True)
class Contest:
    """All that is decided about one shard's races. The reports and `explain` both read it."""

    events: pl.DataFrame
    executions: pl.DataFrame
    fills: pl.DataFrame
    hurdles: pl.DataFrame
    # `report`, `resting_at`, `resting_ts`, `opens_ts`, `closes_ts`, `first_at` (null if nothing executed in
    # it) and `is_race`, for every order that traded.
    windows: pl.DataFrame
    # `report`, `resting_at` and `response_at`, for every response in a race.
    entries: pl.DataFrame


def decide(events: pl.DataFrame, terms: Terms, strategy_books: pl.Series) -> Contest:
    traded, taker_fills = executions(events), fills(events)
    prices = hurdles(events, traded["resting_at"])
    takers = Takers(events, taker_fills, prices["lane"])

    resting = traded.select(pl.col("resting_at").unique()).with_columns(
        resting_ts=of(events, f"{terms.resting_clock}_ts", "resting_at"),
        on_strategy=of(events, "book", "resting_at").is_in(strategy_books.implode()),
    )
    on_series = resting.filter(~pl.col("on_strategy"))
    spans = {
        "simple": _from_arrival(events, on_series),
        "complex": _from_arrival(events, resting.filter("on_strategy")),
        "resting": _from_first_attempt(on_series, terms.resting_after_ns, traded, prices, takers),
    }
    windows = pl.concat(
        span.filter(report in terms.windows_ns).select(
            "resting_at",
            "resting_ts",
            "opens_ts",
            closes_ts=pl.col("from_ts") + terms.windows_ns.get(report, 0),
            report=pl.lit(report, _REPORT),
        )
        for report, span in spans.items()
    )

    # An order that traded with a newly arrived one is in its window even if it reached the network first.
    opened = (pl.col("report") != "resting") | (pl.col("response_ts") >= pl.col("opens_ts"))
    executed = windows.join(traded, on="resting_at").filter(
        opened, pl.col("response_ts") <= pl.col("closes_ts")
    )
    firsts = executed.sort("trade_at").group_by(_WINDOW).agg(first_at=pl.col("response_at").first())
    windows = (
        windows.join(firsts, on=_WINDOW, how="left")
        .with_columns(of(events, "displayed", "resting_at"))
        .with_columns(is_race=IS_DISPLAYED & pl.col("first_at").is_not_null())
        .drop("displayed")
    )

    races = windows.filter("is_race")
    responses = (
        executed.join(races, on=_WINDOW, how="semi"),
        takers.within(races.join(prices, on="resting_at")),
    )
    entries = pl.concat(frame.select(*_WINDOW, "response_at") for frame in responses).unique()
    return Contest(events, traded, taker_fills, prices, windows, entries)


def _from_arrival(events: pl.DataFrame, resting: pl.DataFrame) -> pl.DataFrame:
    return resting.with_columns(opens_ts=of(events, "network_ts", "resting_at"), from_ts="resting_ts")


def _from_first_attempt(
    resting: pl.DataFrame, after_ns: int, traded: pl.DataFrame, prices: pl.DataFrame, takers: Takers
) -> pl.DataFrame:
    resting = resting.with_columns(after_ts=pl.col("resting_ts") + after_ns)
    executed = resting.join(traded, on="resting_at").filter(pl.col("response_ts") > pl.col("after_ts"))
    attempts = pl.concat(
        [
            executed.select("resting_at", "response_ts"),
            takers.first_attempts(resting.join(prices, on="resting_at")),
        ]
    )
    first = attempts.group_by("resting_at").agg(opens_ts=pl.col("response_ts").min())
    return resting.join(first, on="resting_at").with_columns(from_ts="opens_ts")
