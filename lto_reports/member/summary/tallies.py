"""The figures of any group of races: a row of one of the page's tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from .filters import LATE, MISSED, NEW_ORDERS, OLD_ORDERS, OUTCOMES, first_if_faster
from .groups import fastest_tenth, median


@dataclass(frozen=True)
class Tally:
    races: int = 0
    won: int = 0
    shared: int = 0
    filled_elsewhere: int = 0
    missed: int = 0
    late: int = 0  # of the missed; the others reached the network first
    median_miss_ns: int | None = None  # of the late
    # What was missed. A complex order's size is in strategy units, which cannot be added to contracts.
    contracts: int = 0
    strategy_units: int = 0
    dollars: Decimal = Decimal(0)
    unpriced: int = 0  # the missed races that have no usable ABBO
    # Only the races for new orders show a reaction.
    timed: int = 0
    median_reaction_ns: int | None = None
    fastest_tenth_ns: int | None = None
    # The member and the winners in the same races: those that it missed by being late.
    timed_late: int = 0
    late_reaction_ns: int | None = None
    winners_reaction_ns: int | None = None
    # The missed races in which it would have been first at the page's speed.
    gained_new: int = 0
    gained_old: int = 0

    @property
    def network_first(self) -> int:
        return self.missed - self.late

    @property
    def is_priced(self) -> bool:
        """With no usable ABBO at all, nothing is known of what the misses were worth: it is not zero."""
        return self.unpriced < self.missed or not self.missed


def tally(races: pl.DataFrame, faster_ns: int = 0) -> Tally:
    return Tally(**races.select(**_figures(faster_ns)).row(0, named=True))


def tallies(
    races: pl.DataFrame, by: Sequence[str | pl.Expr], faster_ns: int = 0
) -> dict[tuple[Any, ...], Tally]:
    """For each group that has races, under its values of `by`."""
    figures = _figures(faster_ns)
    return {
        row[: len(by)]: Tally(**dict(zip(figures, row[len(by) :], strict=True)))
        for row in races.group_by(by).agg(**figures).iter_rows()
    }


def _figures(faster_ns: int) -> dict[str, pl.Expr]:
    reaction_ns, late, gained = pl.col("reaction_ns"), LATE.expr, first_if_faster(faster_ns).expr
    return {
        "races": pl.len(),
        **{label: outcome.expr.sum() for label, outcome in OUTCOMES.items()},
        "late": late.sum(),
        "median_miss_ns": median(pl.col("miss_ns").filter(late)),
        "contracts": pl.sum("missed_contracts"),
        "strategy_units": pl.sum("missed_strategy_units"),
        "dollars": pl.sum("missed_dollars"),
        "unpriced": (MISSED.expr & pl.col("missed_dollars").is_null()).sum(),
        "timed": reaction_ns.count(),
        "median_reaction_ns": median(reaction_ns),
        "fastest_tenth_ns": fastest_tenth(reaction_ns),
        "timed_late": reaction_ns.filter(late).count(),
        "late_reaction_ns": median(reaction_ns.filter(late)),
        "winners_reaction_ns": median(pl.col("winner_reaction_ns").filter(late)),
        "gained_new": (gained & NEW_ORDERS.expr).sum(),
        "gained_old": (gained & OLD_ORDERS.expr).sum(),
    }
