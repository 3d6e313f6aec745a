"""How soon after an order the member and the winners came, in the races that show what set them off."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...contract.outcomes import Outcome
from .groups import median
from .leads import Leads, estimate_leads
from .races import REACTION_NS, WINNER_NS, Races
from .scale import fine_step_within


@dataclass(frozen=True)
class Spread:
    races: int
    fastest_tenth_ns: int
    median_ns: int
    slowest_tenth_ns: int


@dataclass(frozen=True)
class Reactions:
    own: Spread
    winners: Spread | None  # in the races that others won
    by_report: dict[str, tuple[Spread | None, Spread | None]]  # the same two
    leads: Leads

    @property
    def reach_ns(self) -> int:
        """The most that a member is taken to be able to gain: half of its median reaction."""
        return fine_step_within(self.own.median_ns // 2)


def measure_reactions(timed: Races) -> Reactions | None:
    """None if there is no race."""
    rows = timed.deciding.select("report", "outcome", REACTION_NS, WINNER_NS)
    own, winners = _own_and_winners(rows)
    if own is None:
        return None
    by_report = {name: _own_and_winners(rows.filter(report=name)) for name in rows["report"].unique().sort()}
    return Reactions(own, winners, by_report, estimate_leads(timed.deciding))


def _own_and_winners(races: pl.DataFrame) -> tuple[Spread | None, Spread | None]:
    return _spread(races["reaction_ns"]), _spread(
        races["winner_ns"].filter(races["outcome"] != Outcome.WON.value)
    )


def _spread(times_ns: pl.Series) -> Spread | None:
    ascending = np.sort(times_ns.to_numpy())
    if (median_ns := median(ascending)) is None:
        return None
    tenth = len(ascending) // 10
    return Spread(len(ascending), int(ascending[tenth]), median_ns, int(ascending[-1 - tenth]))
