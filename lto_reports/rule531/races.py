"""Which resting orders had a race, and who was in it: Rule 531(a)(1)(ii) and (iii)."""

from dataclasses import dataclass

import polars as pl

from ..contract.terms import Terms
from .reports import RACE_REPORTS
from .responses import Responses
from .shard import IS_DISPLAYED, Shard
from .warehouse_tables import WINDOW_MATCHES

_WINDOW = ["report", "resting_row"]
_WINDOWS = pl.Schema(
    {"report": WINDOW_MATCHES["report"].dtype, "admits_early_trades": pl.Boolean(), "displayed": pl.Boolean()}
    | dict.fromkeys(("resting_row", "resting_ts", "opens_ts", "closes_ts"), pl.Int64())
)


@dataclass(frozen=True)
class Races:
    """All that is decided about one shard's races. The reports and `explain` both read it."""

    shard: Shard
    responses: Responses
    windows: pl.DataFrame  # of every order that traded, with `first_row`, its first response, and `is_race`
    entries: pl.DataFrame  # `report`, `resting_row` and `response_row`, for every response in a race


def find_races(shard: Shard, terms: Terms, strategy_books: pl.Series) -> Races:
    """The first response is the taker of the earliest trade with the order, among the responses in its
    window. There is a race when the order is displayed and has a first response.

    Ruling: a later bust or correction of the trade changes nothing.
    """
    responses = Responses(shard)
    windows = _place_windows(shard, responses, terms, strategy_books)
    executed = windows.join(responses.executions, on="resting_row").filter(
        pl.col("admits_early_trades") | (pl.col("response_ts") >= pl.col("opens_ts")),
        pl.col("response_ts") <= pl.col("closes_ts"),
    )
    firsts = executed.sort("trade_row").group_by(_WINDOW).agg(first_row=pl.col("response_row").first())
    windows = windows.join(firsts, on=_WINDOW, how="left").with_columns(
        is_race=pl.col("displayed") & pl.col("first_row").is_not_null()
    )
    races = windows.filter("is_race")
    in_races = (executed.join(races, on=_WINDOW, how="semi"), responses.priced_within(races))
    entries = pl.concat(frame.select(*_WINDOW, "response_row") for frame in in_races).unique()
    return Races(shard, responses, windows, entries)


def _place_windows(
    shard: Shard, responses: Responses, terms: Terms, strategy_books: pl.Series
) -> pl.DataFrame:
    """Rule 531(a)(1)(i)(A): an order's time is its system or its network time, by the exchange's clock."""
    resting = responses.executions.select(pl.col("resting_row").unique()).with_columns(
        *(shard.look_up(column, "resting_row") for column in ("network_ts", "displayed")),
        resting_ts=shard.look_up(f"{terms.resting_clock}_ts", "resting_row"),
        on_strategy=shard.look_up("book", "resting_row").is_in(strategy_books.implode()),
    )
    windows = (
        report.window.place(resting.filter(on_strategy=report.contract.on_strategies), responses, terms, name)
        .with_columns(
            IS_DISPLAYED, report=pl.lit(name), admits_early_trades=report.window.admits_early_trades
        )
        .select(_WINDOWS.names())
        .cast(_WINDOWS)
        for name, report in RACE_REPORTS.items()
        if name in terms.windows_ns
    )
    return pl.concat([_WINDOWS.to_frame(), *windows])


def window_matches(races: Races) -> pl.DataFrame:
    """The facts of each response in each race, as `WINDOW_MATCHES`."""
    look_up, order_type = races.shard.look_up, races.shard.order_type
    executed = races.responses.executions.select("resting_row", "response_row", "executed_size")
    of_each_race = (
        races.windows.filter("is_race")
        .join(
            executed.rename({"response_row": "first_row", "executed_size": "execution_size"}),
            on=["resting_row", "first_row"],
        )
        .with_columns(
            *(
                look_up(column, "resting_row")
                for column in ("underlying", "book", "symbol", "origin", "side")
            ),
            resting_seq=look_up("seq", "resting_row"),
            resting_mpid=look_up("mpid", "resting_row"),
            resting_order_ref=look_up("order_id", "resting_row"),
            resting_time="resting_ts",
            first_response_seq=look_up("seq", "first_row"),
            first_response_mpid=look_up("mpid", "first_row"),
            first_response_time=look_up("network_ts", "first_row"),
            first_response_type=order_type("first_row"),
        )
        .sort("resting_row", "first_response_seq")
        # Rule 531(a)(1)(i)(G). Ruling: the size is what was left when the first response came.
        .join_asof(
            races.shard.order_states.select(
                "seq", "display_price", resting_row="order_row", display_size="size_left"
            ),
            left_on="first_response_seq",
            right_on="seq",
            by="resting_row",
            check_sortedness=False,  # both are sorted by `seq` within an order
        )
    )
    return (
        races.entries.join(executed, on=["resting_row", "response_row"], how="left")
        .join(races.responses.fills, on="response_row", how="left")
        .join(of_each_race, on=_WINDOW)
        .with_columns(
            resting_to_first_response_ns=pl.col("first_response_time") - pl.col("resting_time"),
            response_seq=look_up("seq", "response_row"),
            mpid=look_up("mpid", "response_row"),
            response_delta_ns=look_up("network_ts", "response_row") - pl.col("first_response_time"),
            response_size=look_up("qty", "response_row"),
            response_type=order_type("response_row"),
            response_ref=look_up("client_ref", "response_row"),
            response_executed_size=pl.col("executed_size").fill_null(0),
            response_total_executed_size=pl.col("filled_size").fill_null(0),
        )
        .select(WINDOW_MATCHES.names)
        .cast(WINDOW_MATCHES.schema)
    )
