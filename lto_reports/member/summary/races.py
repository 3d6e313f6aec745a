"""A member's rows as races: how each one ended, and what size was at stake in those it missed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...contract.calendar import NEW_YORK
from ...contract.outcomes import OUTCOME, UNFILLED_SIZE, Outcome
from ...contract.reports import FIRST_VERSION, RACE_CONTRACTS
from .edge import ABBO_COLUMNS, edge_half_cents
from .scale import Array

CLOSEST_SHOWN = 10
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
    "mpid",
    "response_delta_ns",
    "response_size",
    "response_type",
    "response_ref",
    "response_executed_size",
    "response_total_executed_size",
)
# A cancel/replace keeps its reference, so an order is known by its time as well.
_ORDER = ("exchange", "trade_date", "symbol", "resting_order_ref", "resting_time")
_RACE = (*_ORDER, "report", "first_response_time")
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


DELTA_NS = pl.col("response_delta_ns")
_RESPONSE_TIME = pl.col("first_response_time") + pl.duration(nanoseconds=DELTA_NS, time_unit="ns")
_TO_THE_WINNER_NS = (pl.col("first_response_time") - pl.col("resting_time")).dt.total_nanoseconds()
MISSED = pl.col("outcome") == Outcome.MISSED.value
BEHIND = MISSED & (DELTA_NS >= 0)  # the others had reached the network first already
# From the order to the response. It is a reaction only if the race `is_timed`, but always limits any gain.
REACTION_NS = pl.col("reaction_ns")
WINNER_NS = pl.col("winner_ns")  # the same, of the first response
# The misses that speed can mend. To beat a winner that was no later than the order would take foresight.
CAN_BE_WON = BEHIND & (WINNER_NS > 0)


@dataclass(frozen=True)
class Races:
    # One row a race: that of its deciding response, the earliest with the race's `outcome`. They are in
    # order of outcome, then of `response_delta_ns`, and `race` ascends.
    deciding: pl.DataFrame
    # One row for each unfilled response in a missed `race`, with the `size` that it could have had. Those of
    # races that `can_be_won` come first, in order of `response_delta_ns`.
    claims: pl.DataFrame

    def where(self, condition: pl.Expr) -> "Races":
        """By `report` or `is_timed`."""
        return Races(self.deciding.filter(condition), self.claims.filter(condition))

    def race_of(self, claims: pl.DataFrame) -> Array:
        """Each claim's row in `deciding`."""
        return self.deciding["race"].search_sorted(claims["race"]).to_numpy()


def is_timed(report: str) -> bool:
    """Whether the resting order's arrival set the race off. Otherwise the report does not show what did."""
    return "resting_to_first_response_ns" in RACE_CONTRACTS[report].names(FIRST_VERSION)


def in_new_york(column: str) -> dict[str, pl.Expr]:
    """A time in two parts, since Python's own stop at microseconds."""
    time = pl.col(column)
    return {
        "second": time.dt.truncate("1s").dt.convert_time_zone(NEW_YORK.key),
        "nanosecond": time.dt.nanosecond(),
    }


def find_races(reports: Mapping[str, pl.DataFrame]) -> Races:
    rows = pl.concat(
        reports[name].select(
            *RACE_COLUMNS_READ,
            report=pl.lit(name, pl.Enum(list(RACE_CONTRACTS))),
            in_strategies=pl.lit(declared.on_strategies),
            is_timed=pl.lit(is_timed(name)),
        )
        for name, declared in RACE_CONTRACTS.items()
        if name in reports
    ).with_columns(
        unfilled_size=UNFILLED_SIZE,
        response_time=_RESPONSE_TIME,
        reaction_ns=_TO_THE_WINNER_NS + DELTA_NS,
        winner_ns=_TO_THE_WINNER_NS,
        outcome=OUTCOME,
        edge_half_cents=edge_half_cents("display_price"),
    )
    of_a_claim = ("report", "in_strategies", "is_timed", "response_delta_ns", "edge_half_cents")
    ranked = (
        rows.select(
            *of_a_claim, "outcome", REACTION_NS, WINNER_NS, "display_size", "unfilled_size", **_identities()
        )
        .with_row_index("row")
        .sort("outcome", DELTA_NS, maintain_order=True)
        .with_row_index("position")
        .with_columns(race=pl.col("position").min().over("race"))
    )
    deciding = ranked.filter(pl.col("race") == pl.col("position"))
    unfilled = (
        ranked.with_columns(REACTION_NS.gather("race"), can_be_won=CAN_BE_WON.gather("race"))
        .filter(MISSED & MISSED.gather("race"))
        .sort("can_be_won", descending=True, maintain_order=True)
    )
    return Races(
        deciding=rows.rechunk()[deciding["row"]].with_columns(deciding["race"]),
        claims=unfilled.select(
            "race", *of_a_claim, REACTION_NS, "can_be_won", size=_allocate_sizes(unfilled)
        ),
    )


def _identities() -> dict[str, pl.Expr]:
    """Hashes group faster than text. At a million rows, a collision's odds are about one in ten million."""
    keys = {"race": _RACE, "order": _ORDER, "response": _RESPONSE}
    return {name: pl.struct(key).hash() for name, key in keys.items()}


def _allocate_sizes(unfilled: pl.DataFrame) -> pl.Series:
    """Each row in turn takes what is left both of its response and of its resting order."""
    # Two rows of one race are two responses, however alike they look.
    in_race = pl.struct("race", "response").hash()
    twin = in_race.rank("ordinal") - in_race.rank("min")
    order, response = (
        numbers.to_numpy()
        for numbers in unfilled.select(
            pl.col("order").rank("dense"), (pl.col("response") + twin).rank("dense")
        )
    )
    offered, wanted = unfilled["display_size"].to_numpy(), unfilled["unfilled_size"].to_numpy()
    sizes = np.minimum(offered, wanted)
    # Only a row that has its order or its response in common with another depends on what came before.
    contested = (np.bincount(order)[order] > 1) | (np.bincount(response)[response] > 1)
    taken, spent, shares = [0] * (len(sizes) + 1), [0] * (len(sizes) + 1), []
    for its_order, its_response, order_size, response_size in zip(
        *(column[contested].tolist() for column in (order, response, offered, wanted)), strict=True
    ):
        share = max(0, min(order_size - taken[its_order], response_size - spent[its_response]))
        taken[its_order] += share
        spent[its_response] += share
        shares.append(share)
    sizes[contested] = shares
    return pl.Series(sizes)
