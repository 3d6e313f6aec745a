"""When a response counts."""

from abc import ABC, abstractmethod

import polars as pl

from .terms import Terms


class Window(ABC):
    @abstractmethod
    def settings(self, terms: Terms, report: str) -> tuple[int | None, ...]:
        """The terms that it depends on. A day is stale if they change."""

    @abstractmethod
    def contains(self, terms: Terms, report: str) -> pl.Expr:
        """Whether a delivered row is inside it, as far as the row can show. The gate asks this."""


_FIRST_NS = pl.col("first_response_time").dt.epoch("ns") - pl.col("resting_time").dt.epoch("ns")
_THIS_NS = _FIRST_NS + pl.col("response_delta_ns")


class FromArrival(Window):
    def settings(self, terms: Terms, report: str) -> tuple[int | None, ...]:
        return (terms.windows_ns.get(report),)

    def contains(self, terms: Terms, report: str) -> pl.Expr:
        in_time = pl.max_horizontal(_FIRST_NS, _THIS_NS) <= terms.windows_ns.get(report, 0)
        return in_time & _THIS_NS.is_not_null() & _FIRST_NS.eq(pl.col("resting_to_first_response_ns"))


class FromFirstAttempt(Window):
    def settings(self, terms: Terms, report: str) -> tuple[int | None, ...]:
        return terms.windows_ns.get(report), terms.resting_after_ns

    def contains(self, terms: Terms, report: str) -> pl.Expr:
        close_together = pl.col("response_delta_ns").abs() <= terms.windows_ns.get(report, 0)
        return close_together & _FIRST_NS.gt(terms.resting_after_ns) & _THIS_NS.gt(terms.resting_after_ns)
