"""Races counted by outcome, in all and by underlying, origin, MPID, response type, time of day or day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...contract.outcomes import Outcome
from .edge import amounts_of, is_unpriced
from .groups import Groups
from .races import BEHIND, DELTA_NS, Races
from .speed import Gain, SpeedCurve


@dataclass(frozen=True)
class Tally:
    """How the races of one group ended: a row of a breakdown table."""

    label: str
    won: int
    shared: int
    filled_elsewhere: int
    missed: int
    behind: int  # of the missed; the others reached the network first
    median_miss_ns: int | None  # of those behind
    # What was missed, and its estimated worth.
    contracts: int
    strategies: int
    half_cents: int
    rows: int  # the unfilled responses in the missed races
    unpriced_rows: int  # of those, with no usable ABBO
    gains: tuple[Gain, ...]

    @property
    def races(self) -> int:
        return self.won + self.shared + self.filled_elsewhere + self.missed

    @property
    def network_first(self) -> int:
        return self.missed - self.behind


class Tallies:
    """Counts races in groups. A race and its size go to the group of its deciding response."""

    def __init__(self, races: Races) -> None:
        self._races, claims = races.deciding, races.claims
        self.speed = SpeedCurve(races)
        outcome, delta_ns, behind = races.deciding.select("outcome", DELTA_NS, behind=BEHIND)
        self._with_outcome = {
            each.name.lower(): np.flatnonzero(outcome.to_numpy() == each) for each in Outcome
        }
        self._behind = np.flatnonzero(behind.to_numpy())
        self.misses_ns = delta_ns.to_numpy()[self._behind]  # in ascending order
        self._claimed = races.race_of(claims)
        self._of_claims = amounts_of(claims, claims["size"].to_numpy()) | {
            "unpriced_rows": is_unpriced(claims)
        }

    def total(self) -> Tally:
        return self.in_order(Groups.all_in_one("All races", self._races.height), steps_ns=())[0]

    def most_missed(self, groups: Groups, steps_ns: Sequence[int] = ()) -> list[Tally]:
        """By what the misses were worth, and then by their number."""
        worth = groups[self._claimed].sums(self._of_claims["half_cents"])
        missed = groups[self._with_outcome["missed"]].counts()
        return self.in_order(groups.highest(worth, missed, groups.counts()), steps_ns)

    def in_order(self, groups: Groups, steps_ns: Sequence[int]) -> list[Tally]:
        behind, claimed = groups[self._behind], groups[self._claimed]
        counts = {name: groups[rows].counts() for name, rows in self._with_outcome.items()}
        counts |= {name: claimed.sums(amount) for name, amount in self._of_claims.items()}
        counts |= {"behind": behind.counts(), "rows": claimed.counts()}
        medians_ns = behind.medians(self.misses_ns)
        gains = [self.speed.gains(step_ns, groups) for step_ns in steps_ns]
        return [
            Tally(
                label,
                median_miss_ns=medians_ns[index],
                gains=tuple(at_step[index] for at_step in gains),
                **{name: values[index] for name, values in counts.items()},
            )
            for index, label in enumerate(groups.labels)
        ]
