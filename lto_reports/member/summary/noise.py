"""Whether a figure has changed by more than it does from day to day, by Student's t-test on its daily values.

The day is the unit, and not the race, because the races of one day share its market and so are not
independent.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate
from statistics import mean, variance

FEWEST_DAYS = 3  # on each side
FALSE_ALARM_ODDS = 100  # noise alone passes the test once in this many times
_SLICES = 20_000


@dataclass(frozen=True)
class Change:
    """A figure's average over the days before, and over the days since. None if no day has the figure."""

    before: Fraction | None
    since: Fraction | None
    noise: (
        float | None
    )  # how far apart chance alone can put those two. None if there are too few days to say.

    @property
    def by(self) -> Fraction | None:
        return None if self.before is None or self.since is None else self.since - self.before

    @property
    def is_beyond_noise(self) -> bool:
        return self.noise is not None and self.by is not None and abs(self.by) > Fraction(self.noise)


def change(before: Sequence[Fraction], since: Sequence[Fraction]) -> Change:
    noise = None
    if min(len(before), len(since)) >= FEWEST_DAYS:
        freedom = len(before) + len(since) - 2
        pooled = sum((len(days) - 1) * variance(days) for days in (before, since)) / freedom
        noise = t_limit(freedom) * math.sqrt(pooled * (1 / len(before) + 1 / len(since)))
    return Change(mean(before) if before else None, mean(since) if since else None, noise)


@cache
def t_limit(degrees_of_freedom: int) -> float:
    """The two-sided critical value of t. SciPy has it, but is too large for the members' wheel.

    With n degrees of freedom and t = √n tan θ, the density of θ is proportional to cos θ to the power of n −
    1.
    """
    step = math.pi / 2 / _SLICES
    areas = list(accumulate(math.cos((n + 0.5) * step) ** (degrees_of_freedom - 1) for n in range(_SLICES)))
    angle = (bisect(areas, areas[-1] * (1 - 1 / FALSE_ALARM_ODDS)) + 0.5) * step
    return math.sqrt(degrees_of_freedom) * math.tan(angle)
