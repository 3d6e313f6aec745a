"""A member's report rows as its table of races: how each one ended, and what was at stake in those it missed.

A report has a row for each response. A race is described by its deciding response, which is the earliest of
those with the best outcome.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from ..contract.calendar import NEW_YORK
from ..contract.outcomes import OUTCOME, UNFILLED_SIZE, Outcome
from ..contract.races import RACE_TABLE_SCHEMA
from ..contract.reports import FIRST_VERSION, RACE_CONTRACTS
from .symbols import with_underlying
from .worth import ABBO_COLUMNS, edge_dollars, share_out

_SESSION = "response_session"  # only some versions have it
RACE_COLUMNS_READ = (
    "exchange",
    "trade_date",
    "symbol",
    "resting_order_ref",
    "resting_time",
    "origin",
    "side",
    "display_price",
    "display_size",
    *ABBO_COLUMNS,
    "first_response_time",
    "execution_size",
    "first_response_type",
    "first_response_by_recipient",
    "member_id",
    "mpid",
    "response_delta_ns",
    "response_size",
    "response_type",
    "response_ref",
    "response_executed_size",
    "response_total_executed_size",
    _SESSION,
)
# In these reports the resting order's arrival set the race off. The others do not show what did.
TIMED_REPORTS = tuple(
    name
    for name, each in RACE_CONTRACTS.items()
    if "resting_to_first_response_ns" in each.names(FIRST_VERSION)
)

# A cancel/replace keeps its reference, so an order is known by its time as well.
_ORDER = ("exchange", "trade_date", "symbol", "resting_order_ref", "resting_time")
_RACE = ("order", "report", "first_response_time")
# A reference can repeat, and the quotes of one bulk message share both a reference and a time.
_RESPONSE = (
    "exchange",
    "symbol",
    "side",
    "mpid",
    "response_ref",
    "response_time",
    "response_type",
    "response_size",
    "unfilled_size",
)

_DELTA_NS = pl.col("response_delta_ns")
_TO_THE_WINNER_NS = (pl.col("first_response_time") - pl.col("resting_time")).dt.total_nanoseconds()
_TO_THE_RESPONSE_NS = _TO_THE_WINNER_NS + _DELTA_NS
_MISSED = pl.col("outcome") == Outcome.MISSED.value
# Speed cannot help a response that was first already, or beat a winner that was no later than the order.
_CAN_BE_WON = _MISSED & (_DELTA_NS >= 0) & (_TO_THE_WINNER_NS > 0)


def race_table(reports: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A row for each race in these reports, in order of trade date, exchange, report and delivered row.

    It has the columns in `contract.races`. No day's races depend on another day's rows.
    """
    if not reports.keys() & RACE_CONTRACTS:
        return RACE_TABLE_SCHEMA.to_frame()
    responses = _responses(reports)
    ranked = responses.select(
        "row", "race", "outcome", _DELTA_NS, "response_ref", can_be_won=_CAN_BE_WON
    ).sort("outcome", _DELTA_NS, maintain_order=True)
    races = ranked.group_by("race").agg(
        pl.first("row", "outcome", "can_be_won"), response_refs="response_ref"
    )
    races = races.join(_missed_sizes(responses, ranked, races), on="race", how="left").sort("race")
    deciding = responses[races["row"]].with_columns(races["response_refs"], races["size"])
    is_timed, is_strategy, size = pl.col("report").is_in(TIMED_REPORTS), pl.col("is_strategy"), pl.col("size")
    return (
        with_underlying(deciding)
        .with_columns(
            outcome=pl.col("outcome").replace_strict({each.value: each.label for each in Outcome}),
            miss_ns=pl.when(_MISSED).then(_DELTA_NS),
            reaction_ns=pl.when(is_timed).then(_TO_THE_RESPONSE_NS),
            winner_reaction_ns=pl.when(is_timed).then(_TO_THE_WINNER_NS),
            max_gain_ns=pl.when(_CAN_BE_WON).then(_TO_THE_RESPONSE_NS),
            missed_contracts=pl.when(~is_strategy).then(size).fill_null(0),
            missed_strategy_units=pl.when(is_strategy).then(size).fill_null(0),
            missed_dollars=edge_dollars("display_price", size),
            half_hour=_half_hours(deciding["first_response_time"]),
        )
        .select(RACE_TABLE_SCHEMA.names())
        .cast(RACE_TABLE_SCHEMA)
    )


def _responses(reports: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """All the reports' rows, each with its `outcome` and the numbers of its `row`, `order` and `race`."""
    rows = pl.concat(
        reports[name].select(
            *(column for column in RACE_COLUMNS_READ if column != _SESSION),
            pl.col(_SESSION) if _SESSION in reports[name] else pl.lit(None, pl.String).alias(_SESSION),
            report=pl.lit(name),
            is_strategy=pl.lit(declared.on_strategies),
        )
        for name, declared in RACE_CONTRACTS.items()
        if name in reports
    )
    return (
        rows.sort("trade_date", "exchange", maintain_order=True)
        .with_row_index("row")
        .with_columns(order=_first_row_with_the_same(_ORDER))
        .with_columns(
            race=_first_row_with_the_same(_RACE),
            outcome=OUTCOME,
            unfilled_size=UNFILLED_SIZE,
            response_time=pl.col("first_response_time") + pl.duration(nanoseconds=_DELTA_NS, time_unit="ns"),
        )
    )


def _missed_sizes(responses: pl.DataFrame, ranked: pl.DataFrame, races: pl.DataFrame) -> pl.DataFrame:
    """The `size` that each missed `race` could have given, with no response or resting order counted twice.

    The closest responses are served first, and those in races that no speed could win are served last.
    """
    turns = (
        ranked.filter(_MISSED)["row", "race"]
        .join(races.filter(_MISSED)["race", "can_be_won"], on="race", maintain_order="left")
        .sort("can_be_won", descending=True, maintain_order=True)
    )
    in_race = pl.col("race").cast(pl.Int64) * responses.height + pl.col("alike")
    claims = (
        responses[turns["row"], ["row", "race", "order", "display_size", *_RESPONSE]]
        .with_columns(alike=_first_row_with_the_same(_RESPONSE))
        # Two rows of one race are two responses, however alike they look.
        .with_columns(repeat=in_race.rank("ordinal") - in_race.rank("min"))
        .with_columns(response=_first_row_with_the_same(["alike", "repeat"]))
    )
    return claims.select("race", size=share_out(claims)).group_by("race").sum()


def _first_row_with_the_same(columns: Sequence[str]) -> pl.Expr:
    return pl.col("row").first().over(columns)


def _half_hours(times: pl.Series) -> pl.Series:
    """Each is formatted once, since that is slow."""
    starts = times.dt.truncate("30m")
    distinct = starts.unique()
    return starts.replace_strict(distinct, distinct.dt.convert_time_zone(NEW_YORK.key).dt.strftime("%H:%M"))
