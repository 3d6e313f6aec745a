"""The speed curve: what being faster by some time would have been worth."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .edge import amounts_of
from .groups import Groups
from .races import CAN_BE_WON, DELTA_NS, REACTION_NS, Races
from .scale import FINE_STEPS, ROUND_STEPS, Array, end_of_scale_ns, steps_ns


@dataclass(frozen=True)
class Gain:
    """The missed races in which a member faster by `faster_ns` would have been first, and for what."""

    faster_ns: int
    races: int
    contracts: int
    strategies: int  # a complex order's size, which cannot be added to contracts
    half_cents: int
    is_upper_bound: bool  # some of the races do not show how much room there was to be faster


@dataclass(frozen=True)
class _Stakes:
    """Misses, each with what it stands to gain, by the name of a field of `Gain`."""

    race: Array  # its row in `Races.deciding`
    delta_ns: Array
    reaction_ns: Array
    amounts: dict[str, Array]

    def won_at(self, faster_ns: int) -> Array:
        """To be first is to be strictly earlier, so a miss by exactly `faster_ns` would only be a tie. And no
        response can come before the order that it answers."""
        late_by_less = slice(self.delta_ns.searchsorted(faster_ns))
        return np.flatnonzero(self.reaction_ns[late_by_less] >= faster_ns)


class SpeedCurve:
    """Answers, for any gain in speed, how many missed races it would have won, and what they were worth."""

    def __init__(self, races: Races) -> None:
        late, claims = (
            races.deciding.with_row_index("row").filter(CAN_BE_WON),
            races.claims.filter("can_be_won"),
        )
        self._all = Groups.all_in_one("", races.deciding.height)
        self._races = _stakes(
            late["row"].to_numpy(),
            late,
            races=np.ones(late.height, np.int64),
            untimed=late.select(~pl.col("is_timed")).to_series().to_numpy().astype(np.int64),
        )
        self._claims = _stakes(races.race_of(claims), claims, **amounts_of(claims, claims["size"].to_numpy()))

    def gain(self, faster_ns: int) -> Gain:
        if not self._races.delta_ns.searchsorted(faster_ns):  # as on most of the scale
            return Gain(faster_ns, 0, 0, 0, 0, is_upper_bound=False)
        return self.gains(faster_ns, self._all)[0]

    def gains(self, faster_ns: int, groups: Groups) -> list[Gain]:
        """For each of these groups of `Races.deciding`."""
        sums: dict[str, list[int]] = {}
        for stakes in (self._races, self._claims):
            won = stakes.won_at(faster_ns)
            of_the_won = groups[stakes.race[won]]
            sums |= {name: of_the_won.sums(amount[won]) for name, amount in stakes.amounts.items()}
        figures = (dict(zip(sums, row, strict=True)) for row in zip(*sums.values(), strict=True))
        return [Gain(faster_ns, is_upper_bound=each.pop("untimed") > 0, **each) for each in figures]

    def within(self, reach_ns: int | None, window_ns: int) -> list[Gain]:
        """The curve, as far as the member could go. It is empty if no gain up to there wins anything."""
        end_ns = end_of_scale_ns(self._claims.delta_ns, window_ns)
        end_ns = end_ns if reach_ns is None else min(end_ns, reach_ns)
        curve = [self.gain(step_ns) for step_ns in steps_ns(FINE_STEPS, end_ns)]
        # Beyond its peak, a gain is only too large to be possible for more and more responses.
        peak = max(reversed(curve), key=lambda gain: gain.races)
        return curve[: curve.index(peak) + 1] if peak.races else []


def headline(curve: list[Gain], late_races: int) -> Gain | None:
    """The least round step that wins half of the races missed by being late, or else as many as any."""
    if not curve:
        return None
    round_ns, enough = steps_ns(ROUND_STEPS, curve[-1].faster_ns), min((late_races + 1) // 2, curve[-1].races)
    return next(gain for gain in curve if gain.faster_ns in round_ns and gain.races >= enough)


def _stakes(race: Array, rows: pl.DataFrame, **amounts: Array) -> _Stakes:
    delta_ns, reaction_ns = rows.select(DELTA_NS, REACTION_NS)
    return _Stakes(race, delta_ns.to_numpy(), reaction_ns.to_numpy(), amounts)
