"""The speed curve: what being faster by some time would have been worth."""

from dataclasses import dataclass
from itertools import count, takewhile

import numpy as np
import polars as pl

from ..rule531.reports import REPORTS
from .races import BEHIND, DELTA_NS, Races

IN_STRATEGIES = pl.col("report").is_in([name for name, report in REPORTS.items() if report.on_strategies])
# Hundredths of a power of ten. The round steps are the ones that people say; the fine ones draw a curve.
ROUND_STEPS = (100, 200, 500)
FINE_STEPS = (100, 125, 160, 200, 250, 320, 400, 500, 630, 800)


@dataclass(frozen=True)
class Gain:
    """The missed races in which a member faster by `faster_ns` would have been first, and for what size."""

    faster_ns: int
    races: int
    contracts: int
    strategies: int  # a complex order's size, which cannot be added to contracts


def steps_ns(steps: tuple[int, ...], end_ns: int) -> list[int]:
    """A log scale from 1 ns to `end_ns`, both included."""
    endless = (step * 10**power // 100 for power in count() for step in steps)
    return sorted({*takewhile(lambda step_ns: step_ns < end_ns, endless), end_ns})


def round_step_above(margin_ns: int) -> int:
    return next(step for step in steps_ns(ROUND_STEPS, 10 * margin_ns + 1) if step > margin_ns)


class SpeedCurve:
    """Answers, for any gain in speed, how many missed races and contracts it would have won."""

    def __init__(self, races: Races, window_ns: int) -> None:
        self._margins_ns = races.deciding.select(DELTA_NS.filter(BEHIND)).to_series().to_numpy()
        self._claims_ns = races.claims["response_delta_ns"].to_numpy()
        sizes = races.claims.select(
            contracts=pl.col("size") * ~IN_STRATEGIES, strategies=pl.col("size") * IN_STRATEGIES
        )
        self._contracts, self._strategies = (np.append(0, size.to_numpy().cumsum()) for size in sizes)
        # A miss can be as long as the window, or longer, since the winner may be earlier than its start.
        latest_ns = int(self._claims_ns.max(initial=0))
        self.end_ns = window_ns if latest_ns < window_ns else round_step_above(latest_ns)

    def gain(self, faster_ns: int) -> Gain:
        """To be first is to be strictly earlier: a miss by exactly `faster_ns` would only be a tie."""
        claims = self._claims_ns.searchsorted(faster_ns)
        races = self._margins_ns.searchsorted(faster_ns)
        return Gain(faster_ns, int(races), int(self._contracts[claims]), int(self._strategies[claims]))

    def halfway(self) -> Gain | None:
        """The gain at the least round step that wins at least half of the races missed by being late."""
        if not len(self._margins_ns):
            return None
        middle_ns = int(self._margins_ns[(len(self._margins_ns) - 1) // 2])
        return self.gain(min(round_step_above(middle_ns), self.end_ns))

    def along(self, steps: tuple[int, ...]) -> list[Gain]:
        return [self.gain(step_ns) for step_ns in steps_ns(steps, self.end_ns)]
