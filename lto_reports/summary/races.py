"""A member's rows as races: how each one ended, and what size was at stake in those it missed."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import polars as pl

from ..member_files.report_file import COLUMNS_READ
from ..rule531.terms import REPORT_NAMES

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


class Outcome(IntEnum):
    """How a response fared. A race has the lowest outcome among the member's responses in it."""

    WON = 0
    SHARED = 1
    MISSED = 2
    FILLED_ELSEWHERE = 3


DELTA_NS = pl.col("response_delta_ns")
_UNFILLED_SIZE = pl.col("response_size") - pl.col("response_total_executed_size")
_RESPONSE_TIME = pl.col("first_response_time") + pl.duration(nanoseconds=DELTA_NS, time_unit="ns")
MISSED = pl.col("outcome") == Outcome.MISSED.value
# The misses that speed can mend. The others had reached the network first already.
BEHIND = MISSED & (DELTA_NS >= 0)


@dataclass(frozen=True)
class Races:
    """Both frames are in order of outcome, then of `response_delta_ns`."""

    # One row a race: that of its deciding response, the earliest with the race's `outcome`.
    deciding: pl.DataFrame
    # One row for each unfilled response in a race missed from behind, with the `size` it could have had.
    claims: pl.DataFrame

    def for_report(self, name: str) -> "Races":
        return Races(self.deciding.filter(report=name), self.claims.filter(report=name))


def find_races(reports: Mapping[str, pl.DataFrame]) -> Races:
    """`race` ties a claim to its deciding row, and ascends through `deciding`."""
    rows = pl.concat(
        reports[name].select(*COLUMNS_READ, report=pl.lit(name, pl.Enum(REPORT_NAMES)))
        for name in REPORT_NAMES
        if name in reports
    ).with_columns(unfilled_size=_UNFILLED_SIZE, response_time=_RESPONSE_TIME, outcome=_outcome())
    ranked = (
        rows.select("report", "outcome", DELTA_NS, "display_size", "unfilled_size", **_identities())
        .with_row_index("row")
        .sort("outcome", DELTA_NS, maintain_order=True)
        .with_row_index("position")
        .with_columns(race=pl.col("position").min().over("race"))
    )
    deciding = ranked.filter(pl.col("race") == pl.col("position"))
    unfilled = ranked.filter(MISSED & BEHIND.gather("race"))
    return Races(
        deciding=rows.rechunk()[deciding["row"]].with_columns(deciding["race"]),
        claims=unfilled.select("race", "report", DELTA_NS, size=_allocate_sizes(unfilled)),
    )


def _identities() -> dict[str, pl.Expr]:
    """Hashes group faster than text. At a million rows, a collision's odds are about one in ten million."""
    keys = {"race": _RACE, "order": _ORDER, "response": _RESPONSE}
    return {name: pl.struct(key).hash() for name, key in keys.items()}


def _outcome() -> pl.Expr:
    executed = pl.col("response_executed_size") > 0
    return (
        pl.when(executed & (DELTA_NS == 0) & (pl.col("first_response_by_recipient") == "Y"))
        .then(Outcome.WON.value)
        .when(executed)
        .then(Outcome.SHARED.value)
        .when(_UNFILLED_SIZE > 0)
        .then(Outcome.MISSED.value)
        .otherwise(Outcome.FILLED_ELSEWHERE.value)
        .cast(pl.Int8)
    )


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
