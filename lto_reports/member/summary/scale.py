"""The log scale of time on which delays and gains are shown."""

from dataclasses import dataclass
from itertools import count, pairwise, takewhile

import polars as pl

# Hundredths of a power of ten. The round steps are the ones that people say; the fine ones draw a curve.
ROUND_STEPS = (100, 200, 500)
FINE_STEPS = (100, 125, 160, 200, 250, 320, 400, 500, 630, 800)


@dataclass(frozen=True)
class Bin:
    """How many delays are from `low_ns` to under `high_ns`."""

    low_ns: int
    high_ns: int
    count: int


def steps_ns(steps: tuple[int, ...], end_ns: int) -> list[int]:
    """From 1 ns to `end_ns`, both included."""
    endless = (step * 10**power // 100 for power in count() for step in steps)
    return sorted({*takewhile(lambda step_ns: step_ns < end_ns, endless), end_ns})


def round_step_above(delay_ns: int) -> int:
    return next(step for step in steps_ns(ROUND_STEPS, 10 * delay_ns + 1) if step > delay_ns)


def fine_step_within(limit_ns: int) -> int:
    """The highest that is no more than the limit, or 0."""
    return max((step for step in steps_ns(FINE_STEPS, limit_ns + 1) if step <= limit_ns), default=0)


def histogram(delays_ns: pl.Series, window_ns: int) -> list[Bin]:
    """Of the delays that are not negative, in five columns to each power of ten. Zero is in the first."""
    ascending_ns = delays_ns.drop_nulls().sort()
    # A delay can be as long as the window, or longer, since a winner may be earlier than its start.
    longest_ns = ascending_ns[-1] if len(ascending_ns) else 0
    end_ns = window_ns if longest_ns < window_ns else round_step_above(longest_ns)
    edges_ns = [0, *steps_ns(FINE_STEPS[::2], end_ns)[1:]]
    below = dict(zip(edges_ns, ascending_ns.search_sorted(pl.Series(edges_ns), side="left"), strict=True))
    return [Bin(low_ns, high_ns, below[high_ns] - below[low_ns]) for low_ns, high_ns in pairwise(edges_ns)]
