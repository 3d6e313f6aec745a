"""How soon after an order the member and the winners came, and how safe the member's own wins were.

A winner's rows do not show who came second, or when. So its lead is estimated: over the median time of those
who beat it in the same report's other races.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..compiled import Array
from .edge import worth_half_cents
from .groups import median
from .races import DELTA_NS, REACTION_NS, Outcome, Races
from .scale import ROUND_STEPS, fine_step_within, round_step_above, steps_ns

_RUNGS = 4
_LOST = pl.col("first_response_by_recipient").is_null()


@dataclass(frozen=True)
class Spread:
    races: int
    fastest_tenth_ns: int
    median_ns: int
    slowest_tenth_ns: int


@dataclass(frozen=True)
class Loss:
    """The wins whose estimated lead a member slower by `slower_ns` would have used up."""

    slower_ns: int
    races: int
    contracts: int
    strategies: int
    half_cents: int


@dataclass(frozen=True)
class Reactions:
    own: Spread
    winners: Spread | None  # in the races that others won
    by_report: dict[str, tuple[Spread, Spread | None]]
    wins: int
    leading_wins: int  # those sooner than the winners' median. Nothing shows how close the others were
    median_lead_ns: int | None
    losses: list[Loss]

    @property
    def reach_ns(self) -> int:
        """The most that a member is taken to be able to gain: half of its median reaction."""
        return fine_step_within(self.own.median_ns // 2)


def measure_reactions(races: Races) -> Reactions | None:
    """None if no race shows what set it off."""
    timed = races.deciding.lazy().filter("is_timed")
    columns = ("report", "outcome", "in_strategies", "response_executed_size", "edge_half_cents")
    rows = timed.select(
        *columns, own_ns=REACTION_NS, winner_ns=pl.when(_LOST).then(REACTION_NS - DELTA_NS)
    ).collect()
    own, winners = _spread(rows["own_ns"]), _spread(rows["winner_ns"])
    if own is None:
        return None
    by_report = {
        name: (of_the_member, _spread(part["winner_ns"]))
        for (name,), part in rows.sort("report").partition_by("report", as_dict=True).items()
        if (of_the_member := _spread(part["own_ns"]))
    }
    rivals_ns = {name: rivals and rivals.median_ns for name, (_, rivals) in by_report.items()}
    lead_ns = pl.col("report").cast(pl.String).replace_strict(rivals_ns, return_dtype=pl.Int64) - pl.col(
        "own_ns"
    )
    wins = rows.filter(outcome=Outcome.WON.value)
    leading = wins.with_columns(lead_ns=lead_ns).filter(pl.col("lead_ns") > 0).sort("lead_ns")
    median_lead_ns = median(leading["lead_ns"].to_numpy())
    losses = _losses(leading, median_lead_ns) if median_lead_ns else []
    return Reactions(own, winners, by_report, wins.height, leading.height, median_lead_ns, losses)


def _spread(times_ns: pl.Series) -> Spread | None:
    ascending: Array = np.sort(times_ns.drop_nulls().to_numpy())
    if (median_ns := median(ascending)) is None:
        return None
    tenth = len(ascending) // 10
    return Spread(len(ascending), int(ascending[tenth]), median_ns, int(ascending[-1 - tenth]))


def _losses(leading: pl.DataFrame, median_lead_ns: int) -> list[Loss]:
    """At round steps, up to the first beyond the median lead. A tie is no longer first."""
    size, in_strategies = leading["response_executed_size"], leading["in_strategies"].to_numpy()
    worth = worth_half_cents(leading["edge_half_cents"], size)
    amounts = (size.to_numpy() * ~in_strategies, size.to_numpy() * in_strategies, worth)
    losses = []
    for step_ns in steps_ns(ROUND_STEPS, round_step_above(median_lead_ns))[-_RUNGS:]:
        lost = int(leading["lead_ns"].to_numpy().searchsorted(step_ns, "right"))
        losses.append(Loss(step_ns, lost, *(int(amount[:lost].sum()) for amount in amounts)))
    return losses
