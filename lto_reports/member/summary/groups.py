"""Rows put into the groups of a table, and each group's sum or median."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import polars as pl

from ...contract.calendar import NEW_YORK
from .scale import Array

MOST_GROUPS = 10
_KEY = pl.col("key")
OSI_ROOT = r"^(\S{1,6}?) *\d{6}[CP]\d{8}$"
_TICKER_BEFORE_SEPARATOR = r"^([A-Z][A-Z0-9.]{0,5})[-_:/ ]"


@dataclass(frozen=True, eq=False)
class Grouping:
    """Rows are grouped by `label`, which is worked out once for each distinct `key`."""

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
ORIGIN = Grouping(pl.col("origin"), _KEY.str.replace("non_", "non-").str.replace_all("_", " "))


def underlying(*, one_session: bool) -> Grouping:
    """A report has no such column, so it is read from the symbol. A symbol that does not tell is its own."""
    # A strategy's id holds for one day on one exchange.
    dated = pl.when("in_strategies").then(pl.format("{}, {} {}", "symbol", "exchange", "trade_date"))
    label = pl.coalesce(_KEY.str.extract(OSI_ROOT), _KEY.str.extract(_TICKER_BEFORE_SEPARATOR), _KEY)
    return Grouping(pl.col("symbol") if one_session else dated.otherwise("symbol"), label)


@dataclass(frozen=True)
class Groups:
    labels: list[str]
    of_row: Array  # each row's group, as an index into `labels`

    @classmethod
    def of(cls, rows: pl.DataFrame, grouping: Grouping, labels: Sequence[str] | None = None) -> "Groups":
        """A group for each of `labels`, with rows or not; by default, for each that occurs."""
        keys = rows.select(key=grouping.key).to_series()
        distinct, its_label = keys.unique().to_frame().with_columns(label=grouping.label)
        names = list(labels or its_label.unique().sort())
        group = keys.replace_strict(distinct, its_label.cast(pl.Enum(names)).to_physical())
        return cls(names, group.cast(pl.Int64).to_numpy())

    @classmethod
    def all_in_one(cls, label: str, rows: int) -> "Groups":
        return cls([label], np.zeros(rows, np.intp))

    def __getitem__(self, rows: Array) -> "Groups":
        """The same groups, of these rows."""
        return Groups(self.labels, self.of_row[rows])

    def occurring(self) -> "Groups":
        """Without those that have no row."""
        has_rows = np.bincount(self.of_row, minlength=len(self.labels)) > 0
        return Groups(list(compress(self.labels, has_rows)), (has_rows.cumsum() - 1)[self.of_row])

    def counts(self) -> list[int]:
        return self.sums(np.ones(len(self.of_row), np.int64))

    def sums(self, values: Array) -> list[int]:
        totals = np.zeros(len(self.labels), values.dtype)
        np.add.at(totals, self.of_row, values)
        sums: list[int] = totals.astype(object).tolist()
        return sums

    def medians(self, ascending: Array) -> list[int | None]:
        # The sort is stable, so each group's values stay in order.
        by_group = ascending[self.of_row.astype(np.min_scalar_type(len(self.labels))).argsort(kind="stable")]
        return [median(each) for each in np.split(by_group, np.cumsum(self.counts(), dtype=int)[:-1])]

    def highest(self, *figures: list[int]) -> "Groups":
        """The groups that are highest in these figures, taken in turn, and one more for all the rest."""
        total = len(self.labels)
        ranking = sorted(range(total), key=list(zip(*figures, strict=True)).__getitem__, reverse=True)
        named = total if total <= MOST_GROUPS + 1 else MOST_GROUPS
        rest = [f"{total - named:,} others"] if named < total else []
        place = np.argsort(ranking).clip(max=named)
        return Groups([self.labels[index] for index in ranking[:named]] + rest, place[self.of_row])


def median(ascending: Array) -> int | None:
    size = len(ascending)
    return (int(ascending[(size - 1) // 2]) + int(ascending[size // 2])) // 2 if size else None
