"""What being faster by some time would have won, and which such time the page leads with."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from .filters import LATE, MISSED, NEW_ORDERS, OLD_ORDERS, Filter, first_if_faster
from .scale import FINE_STEPS, ROUND_STEPS, fine_step_within, round_step_above, steps_ns
from .tallies import Tally

_RUNGS_UP_TO_THE_HEADLINE = 5


@dataclass(frozen=True)
class Gain:
    """The missed races in which a faster member would have been first, and all that it missed in them."""

    races: int
    contracts: int
    strategy_units: int
    dollars: Decimal


@dataclass(frozen=True)
class Rung:
    """A row of the table of speeds."""

    faster_ns: int
    new: Gain
    # The report of orders long at rest does not show what set a race off, and so how much sooner the member
    # could have come. This is an upper bound.
    old: Gain

    @property
    def filter(self) -> Filter:
        return first_if_faster(self.faster_ns)


@dataclass(frozen=True)
class Outlook:
    """The speed that the page leads with. It is of the races for new orders, unless `is_upper_bound`."""

    headline: Rung
    is_upper_bound: bool
    missed: int  # of those races
    curve: dict[int, int]  # how many of them each gain in nanoseconds would win
    ladder: list[Rung]

    @property
    def gain(self) -> Gain:
        return self.headline.old if self.is_upper_bound else self.headline.new

    @property
    def orders(self) -> Filter:
        return OLD_ORDERS if self.is_upper_bound else NEW_ORDERS


def reach_ns(total: Tally) -> int:
    """The most that the page suggests gaining: half of the member's median reaction.

    If no race shows a reaction, the median miss stands in for it, since a reaction is no shorter than its
    miss.
    """
    return fine_step_within(((total.median_reaction_ns if total.timed else total.median_miss_ns) or 0) // 2)


def find_outlook(races: pl.DataFrame, within_ns: int, chosen_ns: int | None = None) -> Outlook | None:
    """At the member's chosen speed, or else at one within reach. None if there is nothing to gain."""
    missed = races.select("report", "outcome", "^.*_ns$", "^missed_.*$").filter(MISSED.expr)
    candidates = [
        (orders, rows) for orders in (NEW_ORDERS, OLD_ORDERS) if (rows := missed.filter(orders.expr)).height
    ]
    for orders, rows in candidates:
        curve = _curve(rows, within_ns, chosen_ns)
        if faster_ns := chosen_ns or _headline_ns(curve, rows.filter(LATE.expr).height):
            ladder = {step_ns: _rung(missed, step_ns) for step_ns in _rungs_ns(faster_ns, max(curve))}
            return Outlook(ladder[faster_ns], orders is OLD_ORDERS, rows.height, curve, list(ladder.values()))
    return None


def _curve(missed: pl.DataFrame, within_ns: int, chosen_ns: int | None) -> dict[int, int]:
    steps = sorted({*steps_ns(FINE_STEPS, max(within_ns, chosen_ns or 1)), chosen_ns or 1})
    won = missed.select(first_if_faster(step_ns).expr.sum().alias(str(step_ns)) for step_ns in steps).row(0)
    curve = dict(zip(steps, won, strict=True))
    # Beyond its peak, a gain is only too large to be possible for more and more responses.
    end_ns = max(max(reversed(steps), key=curve.__getitem__), chosen_ns or 0)
    return {step_ns: races for step_ns, races in curve.items() if step_ns <= end_ns}


def _headline_ns(curve: dict[int, int], late_races: int) -> int | None:
    """The least round step that wins half of the late races. If none does, the least that wins the most."""
    enough = min((late_races + 1) // 2, max(curve.values()))
    steps = steps_ns(ROUND_STEPS, max(curve))
    return next(step_ns for step_ns in steps if curve[step_ns] >= enough) if enough else None


def _rungs_ns(headline_ns: int, end_ns: int) -> list[int]:
    """For 20 µs: 1, 2, 5, 10 and 20, then 50 if the curve goes that far, and its end."""
    below_ns = steps_ns(ROUND_STEPS, headline_ns)[-_RUNGS_UP_TO_THE_HEADLINE:]
    return sorted({*below_ns, min(round_step_above(headline_ns), end_ns), end_ns})


def _rung(missed: pl.DataFrame, faster_ns: int) -> Rung:
    gained = missed.filter(first_if_faster(faster_ns).expr)
    sums = pl.len(), pl.sum("missed_contracts", "missed_strategy_units", "missed_dollars")
    new, old = (Gain(*gained.filter(orders.expr).select(sums).row(0)) for orders in (NEW_ORDERS, OLD_ORDERS))
    return Rung(faster_ns, new, old)
