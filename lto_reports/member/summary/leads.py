"""By how much the member won its races, and so what being slower would lose.

A winner's rows do not show who came second, or when, so this is an estimate. Every race does show how long
after the order no rival came: until the winner, whoever that was. From those times the Kaplan-Meier method
gives the chance that a rival comes in any stretch, and each win is taken to be lost with that chance.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...contract.outcomes import Outcome
from .edge import amounts_of
from .races import WINNER_NS
from .scale import FINE_STEPS, ROUND_STEPS, Array, round_step_above, steps_ns

_RUNGS = 5
_CERTAIN = 10_000  # a chance is in basis points, so that sizes and dollars stay whole numbers
_WON = pl.col("outcome") == Outcome.WON.value


@dataclass(frozen=True)
class Loss:
    """What a member slower by `slower_ns` could expect to lose of its wins."""

    slower_ns: int
    races: int
    contracts: int
    strategies: int
    half_cents: int


@dataclass(frozen=True)
class Leads:
    wins: int
    median_ns: int | None  # None if the rows show too few rivals as late as that
    losses: list[Loss]  # empty if no rival ever came later than one of the wins


class _Wins:
    """One report's wins, and when its rivals come."""

    def __init__(self, races: pl.DataFrame) -> None:
        self.rows = races.filter(_WON)
        self._won_at_ns = self.rows.select(WINNER_NS).to_series().to_numpy()
        ended_ns = np.sort(races.select(WINNER_NS).to_series().to_numpy())
        beaten_ns = races.select(WINNER_NS.filter(~_WON)).to_series().to_numpy()
        self._rival_ns, rivals = np.unique(beaten_ns, return_counts=True)
        still_open = len(ended_ns) - ended_ns.searchsorted(self._rival_ns)
        self._no_rival_yet = np.append(1, np.cumprod(1 - rivals / still_open))
        self.longest_lead_ns = (
            int(beaten_ns.max() - self._won_at_ns.min()) if 0 < self.rows.height < races.height else 0
        )

    def chances_of_losing(self, slower_ns: int) -> Array:
        """Of each win. A tie is no longer first."""
        until_won, until_later = (
            self._no_rival_yet[self._rival_ns.searchsorted(self._won_at_ns + delay_ns, "right")]
            for delay_ns in (0, slower_ns)
        )
        chances: Array = np.rint(_CERTAIN * (1 - until_later / until_won)).astype(np.int64)
        return chances


def estimate_leads(timed_races: pl.DataFrame) -> Leads:
    """Each report has its own rivals, since a strategy takes longer to price than a series."""
    columns = ("report", "outcome", "in_strategies", "response_executed_size", "edge_half_cents")
    by_report = [_Wins(races) for races in timed_races.select(*columns, WINNER_NS).partition_by("report")]
    wins = pl.concat(each.rows for each in by_report)
    longest_ns = max(each.longest_lead_ns for each in by_report)
    if longest_ns <= 0:
        return Leads(wins.height, None, [])

    def chances(slower_ns: int) -> Array:
        return np.concatenate([each.chances_of_losing(slower_ns) for each in by_report])

    def loss(slower_ns: int) -> Loss:
        chance = chances(slower_ns)
        expected = {"races": chance} | amounts_of(wins, chance * wins["response_executed_size"].to_numpy())
        rounded = {name: (int(each.sum()) + _CERTAIN // 2) // _CERTAIN for name, each in expected.items()}
        return Loss(slower_ns, **rounded)

    leads_ns = steps_ns(FINE_STEPS, round_step_above(longest_ns - 1))
    half = bisect_left(leads_ns, wins.height * _CERTAIN, key=lambda lead_ns: 2 * chances(lead_ns).sum())
    median_ns = leads_ns[half] if half < len(leads_ns) else None
    rungs_ns = steps_ns(ROUND_STEPS, round_step_above((median_ns or longest_ns) - 1))[-_RUNGS:]
    return Leads(wins.height, median_ns, [loss(slower_ns) for slower_ns in rungs_ns])
