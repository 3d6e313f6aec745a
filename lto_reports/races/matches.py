"""The facts of each response in each race."""

import polars as pl

from ..market.book import order_states, state_before
from ..market.vocabulary import of
from ..tables.warehouse import WINDOW_MATCHES
from .contest import Contest


def window_matches(contest: Contest) -> pl.DataFrame:
    """`WINDOW_MATCHES` for one shard."""
    events = contest.events
    executed = contest.executions.select("resting_at", "response_at", "executed_size")

    def order_type(rows: str) -> pl.Expr:
        return pl.concat_str(of(events, "type", rows), of(events, "tif", rows), separator="_")

    races = contest.windows.filter("is_race").join(
        executed.rename({"response_at": "first_at", "executed_size": "execution_size"}),
        on=["resting_at", "first_at"],
    )
    states = order_states(events, pl.col("at").is_in(races["resting_at"].implode()))
    shown = state_before(states, races, "resting_at", "first_at")
    races = races.with_columns(
        *(of(events, column, "resting_at") for column in ("underlying", "book", "symbol", "origin", "side")),
        resting_seq=of(events, "seq", "resting_at"),
        resting_mpid=of(events, "mpid", "resting_at"),
        resting_order_ref=of(events, "order_id", "resting_at"),
        resting_time="resting_ts",
        display_price=shown["display_price"],
        display_size=shown["size"],
        first_response_seq=of(events, "seq", "first_at"),
        first_response_mpid=of(events, "mpid", "first_at"),
        first_response_time=of(events, "network_ts", "first_at"),
        first_response_type=order_type("first_at"),
    )
    return (
        contest.entries.join(executed, on=["resting_at", "response_at"], how="left")
        .join(contest.fills, on="response_at", how="left")
        .join(races, on=["report", "resting_at"])
        .with_columns(
            resting_to_first_response_ns=pl.col("first_response_time") - pl.col("resting_time"),
            response_seq=of(events, "seq", "response_at"),
            mpid=of(events, "mpid", "response_at"),
            response_delta_ns=of(events, "network_ts", "response_at") - pl.col("first_response_time"),
            response_size=of(events, "qty", "response_at"),
            response_type=order_type("response_at"),
            response_ref=of(events, "client_ref", "response_at"),
            response_executed_size=pl.col("executed_size").fill_null(0),
            response_total_executed_size=pl.col("filled_size").fill_null(0),
        )
        .select(WINDOW_MATCHES.names)
        .cast(WINDOW_MATCHES.schema)
    )
