"""A member's rows as races: how each one ended, and what size was at stake in those it missed."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import polars as pl

from ..tables.inputs import REPORT_NAMES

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
COLUMNS_READ = (
    *_ORDER,
    "side",
    "display_size",
    "first_response_time",
    "first_response_by_recipient",
    "mpid",
    "response_delta_ns",
    "response_size",
    "response_type",
    "response_ref",
    "response_executed_size",
    "response_total_executed_size",
)


class Outcome(IntEnum):
    """How a response fared. A race has the lowest outcome among the member's responses in it."""

    WON = 0
    SHARED = 1
    MISSED = 2
    FILLED_ELSEWHERE = 3


DELTA_NS = pl.col("response_delta_ns")
MISSED = pl.col("outcome") == Outcome.MISSED.value
# The misses that speed can mend. The others had reached the network first already.
BEHIND = MISSED & (DELTA_NS >= 0)


@dataclass(frozen=True)
class Races:
    # One row a race, with its `outcome`: that of the deciding response, the earliest with that outcome.
    deciding: pl.DataFrame
    # What each unfilled response would have been first for: `race`, `report`, `response_delta_ns`, `size`.
    claims: pl.DataFrame

    def of_report(self, name: str) -> "Races":
        return Races(self.deciding.filter(report=name), self.claims.filter(report=name))


def find_races(reports: Mapping[str, pl.DataFrame]) -> Races:
    """Both frames are in order of outcome, then of `response_delta_ns`."""
    rows = (
        pl.concat(
            reports[name].lazy().select(*COLUMNS_READ, report=pl.lit(name, pl.Enum(REPORT_NAMES)))
            for name in REPORT_NAMES
            if name in reports
        )
        .with_columns(
            unfilled_size=pl.col("response_size") - pl.col("response_total_executed_size"),
            response_time=pl.col("first_response_time").dt.epoch("ns") + DELTA_NS,
        )
        .with_columns(outcome=_outcome())
        .drop("first_response_by_recipient", "response_executed_size", "response_total_executed_size")
        .sort("outcome", DELTA_NS, maintain_order=True)
        .with_row_index("row")
        .with_columns(race=_first_row(*_RACE))
        .collect()
    )
    unfilled = rows.filter(MISSED & BEHIND.gather("race"))
    return Races(
        deciding=rows.filter(pl.col("row") == pl.col("race")),
        claims=unfilled.select("race", "report", DELTA_NS, size=_share_out(unfilled)),
    )


def _outcome() -> pl.Expr:
    executed = pl.col("response_executed_size") > 0
    return (
        pl.when(executed & (DELTA_NS == 0) & (pl.col("first_response_by_recipient") == "Y"))
        .then(Outcome.WON.value)
        .when(executed)
        .then(Outcome.SHARED.value)
        .when(pl.col("unfilled_size") > 0)
        .then(Outcome.MISSED.value)
        .otherwise(Outcome.FILLED_ELSEWHERE.value)
        .cast(pl.Int8)
    )


def _first_row(*key: str) -> pl.Expr:
    """A number for each distinct key."""
    return pl.col("row").min().over(key)


def _share_out(unfilled: pl.DataFrame) -> pl.Series:
    """Each row in turn takes what is left both of its response and of its resting order."""
    order, response = (
        unfilled.lazy()
        .drop("row")
        .with_row_index("row")
        .with_columns(order=_first_row(*_ORDER), lookalikes=_first_row(*_RESPONSE))
        # Two rows of one race are two responses, however alike they look.
        .with_columns(twin=pl.col("row").cum_count().over("race", "lookalikes"))
        .select("order", response=_first_row("lookalikes", "twin"))
        .collect()
        .to_numpy()
        .T
    )
    offered, wanted = unfilled["display_size"].to_numpy(), unfilled["unfilled_size"].to_numpy()
    sizes = np.minimum(offered, wanted)
    # Only a row that has its order or its response in common with another depends on what came before.
    contested = (np.bincount(order)[order] > 1) | (np.bincount(response)[response] > 1)
    taken, spent, shares = [0] * len(sizes), [0] * len(sizes), []
    for its_order, its_response, order_size, response_size in zip(
        *(column[contested].tolist() for column in (order, response, offered, wanted)), strict=True
    ):
        share = max(0, min(order_size - taken[its_order], response_size - spent[its_response]))
        taken[its_order] += share
        spent[its_response] += share
        shares.append(share)
    sizes[contested] = shares
    return pl.Series(sizes)
