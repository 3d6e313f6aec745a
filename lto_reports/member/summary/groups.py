"""Exact medians, and the rule that keeps a table of groups short."""

from collections.abc import Sequence

import polars as pl

from .filters import Filter, where

MOST_GROUPS = 10
NOT_KNOWN = "Not known"


def median(times_ns: pl.Expr) -> pl.Expr:
    """Of an even number, the mean of the middle two, rounded down. Polars' own would be a float."""
    count = times_ns.count().cast(pl.Int64)
    middle = times_ns.sort(nulls_last=True).slice(((count - 1) // 2).clip(0), 2 - count % 2)
    return (middle.first() + middle.last()) // 2


def fastest_tenth(times_ns: pl.Expr) -> pl.Expr:
    """The time that a tenth of the others are within."""
    return times_ns.sort(nulls_last=True).slice(times_ns.count() // 10, 1).first()


def leading_groups(
    rows: pl.DataFrame, column: str, title: str, rank_by: Sequence[pl.Expr]
) -> list[tuple[str, Filter]]:
    """The values of `column` that rank highest, a group for all the rest, and one for the rows that have
    none.

    Each comes with its label.
    """
    ranks = {f"rank_{number}": rank for number, rank in enumerate(rank_by)}
    values = (
        rows.group_by(column)
        .agg(**ranks)
        .sort(*ranks, column, descending=[*(True for _ in ranks), False])[column]
    )
    named = values.drop_nulls().to_list()
    shown = named if len(named) <= MOST_GROUPS + 1 else named[:MOST_GROUPS]
    groups = [(value, where(f"{title} {value}", (column, "=", value))) for value in shown]
    if others := len(named) - len(shown):
        groups.append((f"{others:,} others", where(f"any other {title}", (column, "NOT IN", tuple(shown)))))
    if values.has_nulls():
        groups.append((NOT_KNOWN, where(f"no known {title}", (column, "IS", None))))
    return groups
