"""Which races a figure counts.

A filter is data, so the same one gives the figure, the page's list of its races, and the SQL that finds them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from ...contract.outcomes import Outcome
from ..races import TIMED_REPORTS
from .wording import duration

_Value = str | int | tuple[str, ...] | None

# templates/races.js has the same operators.
_OPERATORS: dict[str, Callable[[pl.Expr, Any], pl.Expr]] = {
    "=": pl.Expr.eq,
    "<": pl.Expr.lt,
    ">=": pl.Expr.ge,
    "IS": pl.Expr.eq_missing,
    "IN": pl.Expr.is_in,
    "NOT IN": lambda column, values: ~column.is_in(values),
}


class Condition(NamedTuple):
    column: str
    operator: str
    value: _Value


@dataclass(frozen=True)
class Filter:
    words: str  # in the heading of a list of races
    conditions: tuple[Condition, ...]  # all must hold

    @property
    def expr(self) -> pl.Expr:
        return pl.all_horizontal(
            _OPERATORS[operator](pl.col(column), value) for column, operator, value in self.conditions
        ).fill_null(False)

    @property
    def sql(self) -> str:
        return " AND ".join(
            f"{column} {operator} {_literal(value)}" for column, operator, value in self.conditions
        )


def where(words: str, *conditions: tuple[str, str, _Value]) -> Filter:
    return Filter(words, tuple(Condition(*each) for each in conditions))


OUTCOMES = {each.label: where(each.label.replace("_", " "), ("outcome", "=", each.label)) for each in Outcome}
MISSED = OUTCOMES[Outcome.MISSED.label]
LATE = where("missed by being late", ("miss_ns", ">=", 0))
NETWORK_FIRST = where("missed, though first at the network", ("miss_ns", "<", 0))
NEW_ORDERS = where("new orders", ("report", "IN", TIMED_REPORTS))
OLD_ORDERS = where("orders long at rest", ("report", "NOT IN", TIMED_REPORTS))


def first_if_faster(faster_ns: int) -> Filter:
    """A miss by exactly that much would only become a tie. And no response can come before its order."""
    return where(
        f"first if {duration(faster_ns)} faster",
        ("miss_ns", "<", faster_ns),
        ("max_gain_ns", ">=", faster_ns),
    )


def _literal(value: _Value) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_literal, value))})"
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return "NULL" if value is None else str(value)
