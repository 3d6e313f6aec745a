"""Races counted by outcome, in all and by underlying, MPID, response type, time of day or day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..rule531.calendar import NEW_YORK
from ..rule531.reports import REPORTS
from .races import BEHIND, DELTA_NS, MISSED, Outcome, Races
from .speed import IN_STRATEGIES, Gain

MOST_GROUPS = 10
_KEY = pl.col("key")
_OSI_ROOT = r"^(\S{1,6}?) *\d{6}[CP]\d{8}$"
_TICKER_BEFORE_SEPARATOR = r"^([A-Z][A-Z0-9.]{0,5})[-_:/ ]"


@dataclass(frozen=True)
class Tally:
    """How the races of one group ended: a row of a breakdown table."""

    label: str
    won: int
    shared: int
    filled_elsewhere: int
    missed: int
    network_first: int  # of the missed
    median_miss_ns: int | None  # of the other missed
    gains: tuple[Gain, ...]

    @property
    def races(self) -> int:
        return self.won + self.shared + self.filled_elsewhere + self.missed

    @property
    def behind(self) -> int:
        return self.missed - self.network_first


@dataclass(frozen=True, eq=False)
class Grouping:
    """Races are grouped by `label`, which is worked out once for each distinct `key`."""

    key: pl.Expr
    label: pl.Expr

    @classmethod
    def by(cls, column: str) -> "Grouping":
        return cls(pl.col(column), _KEY.cast(pl.String))


# When the race was won, as `09:30` for the half hour from then.
HALF_HOUR = Grouping(
    pl.col("first_response_time").dt.truncate("30m"),
    _KEY.dt.convert_time_zone(NEW_YORK.key).dt.strftime("%H:%M"),
)


def underlying(report: str, *, one_session: bool) -> Grouping:
    """A report has no such column, so it is read from the symbol. A symbol that does not tell is its own."""
    if not REPORTS[report].on_strategies:
        return Grouping(pl.col("symbol"), pl.coalesce(_KEY.str.extract(_OSI_ROOT), _KEY))
    # A strategy's id holds for one day on one exchange.
    strategy = pl.col("symbol") if one_session else pl.format("{}, {} {}", "symbol", "exchange", "trade_date")
    return Grouping(strategy, pl.coalesce(_KEY.str.extract(_TICKER_BEFORE_SEPARATOR), _KEY))


class Tallies:
    """Counts races in groups. A race and its size go to the group of its deciding response."""

    def __init__(self, races: Races, steps_ns: Sequence[int]) -> None:
        self._races = races.deciding
        self._steps_ns = steps_ns
        outcome, delta_ns, behind, network_first, in_strategies = races.deciding.select(
            "outcome", DELTA_NS, behind=BEHIND, first=MISSED & ~BEHIND, in_strategies=IN_STRATEGIES
        )
        self._outcome = outcome.to_numpy()
        self._network_first = np.flatnonzero(network_first.to_numpy())
        self._behind = np.flatnonzero(behind.to_numpy())
        self._margins_ns = delta_ns.to_numpy()[self._behind]
        self._claims = races.claims
        self._claimed = races.deciding["race"].search_sorted(races.claims["race"]).to_numpy()
        self._claim_in_strategies = in_strategies.to_numpy()[self._claimed]

    def total(self, label: str) -> Tally:
        return self._count([label], np.zeros(self._races.height, np.intp))[0]

    def in_order(self, grouping: Grouping, labels: Sequence[str] | None = None) -> list[Tally]:
        """A tally for each of `labels`, with races or not; by default, for each that occurs."""
        return self._count(*self._group(grouping, labels))

    def most_missed(self, grouping: Grouping) -> list[Tally]:
        """The groups with the most misses, and one more for all the rest."""
        labels, group = self._group(grouping)
        missed = np.bincount(group[self._outcome == Outcome.MISSED], minlength=len(labels))
        ranking = np.lexsort((-np.bincount(group), -missed))
        named = len(labels) if len(labels) <= MOST_GROUPS + 1 else MOST_GROUPS
        rest = [f"{len(labels) - named:,} others"] if named < len(labels) else []
        return self._count(
            [labels[index] for index in ranking[:named]] + rest, ranking.argsort().clip(max=named)[group]
        )

    def _group(self, grouping: Grouping, labels: Sequence[str] | None = None) -> tuple[list[str], np.ndarray]:
        keys = self._races.select(key=grouping.key).to_series()
        distinct, its_label = keys.unique().to_frame().with_columns(label=grouping.label)
        names = list(labels or its_label.unique().sort())
        group = keys.replace_strict(distinct, its_label.cast(pl.Enum(names)).to_physical())
        return names, group.cast(pl.Int64).to_numpy()

    def _count(self, labels: Sequence[str], group: np.ndarray) -> list[Tally]:
        groups = len(labels)
        outcomes = np.bincount(group * len(Outcome) + self._outcome, minlength=groups * len(Outcome))
        network_first = np.bincount(group[self._network_first], minlength=groups)
        # The sort is stable, so each group's margins stay in ascending order.
        behind = group[self._behind]
        margins_ns = np.split(
            self._margins_ns[behind.astype(np.min_scalar_type(groups)).argsort(kind="stable")],
            np.bincount(behind, minlength=groups).cumsum()[:-1],
        )
        sizes = [self._sizes(step_ns, group, groups) for step_ns in self._steps_ns]
        return [
            Tally(
                label,
                won=counts[Outcome.WON],
                shared=counts[Outcome.SHARED],
                filled_elsewhere=counts[Outcome.FILLED_ELSEWHERE],
                missed=counts[Outcome.MISSED],
                network_first=int(network_first[index]),
                median_miss_ns=_median(margins_ns[index]),
                gains=tuple(
                    Gain(step_ns, int(margins_ns[index].searchsorted(step_ns)), *size[index])
                    for step_ns, size in zip(self._steps_ns, sizes, strict=True)
                ),
            )
            for index, (label, counts) in enumerate(
                zip(labels, outcomes.reshape(groups, len(Outcome)).tolist(), strict=True)
            )
        ]

    def _sizes(self, faster_ns: int, group: np.ndarray, groups: int) -> list[list[int]]:
        """Each group's contracts and strategies."""
        within = slice(self._claims["response_delta_ns"].to_numpy().searchsorted(faster_ns))
        sizes = np.zeros(groups * 2, np.int64)
        cell = group[self._claimed[within]] * 2 + self._claim_in_strategies[within]
        np.add.at(sizes, cell, self._claims["size"].to_numpy()[within])
        return [sizes[start : start + 2].tolist() for start in range(0, groups * 2, 2)]


def _median(ascending: np.ndarray) -> int | None:
    size = len(ascending)
    return (int(ascending[(size - 1) // 2]) + int(ascending[size // 2])) // 2 if size else None
