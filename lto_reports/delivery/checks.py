"""What must hold of a member's rows, as Polars expressions."""

from collections.abc import Collection, Iterator

import polars as pl

from ..contract.terms import Terms
from ..home import Day
from ..rule531.reports import REPORTS

CHECKS = {
    "day_has_ended": "The trade date is a trading day that has ended in New York (Rule 531(a)(4)).",
    "current_data": "The files are as they were built, from the warehouse's latest data and from the terms, "
    "MPIDs and affiliations that the reference data gives now.",
    "subscribed": "There is a file for each member that subscribes on that date, and for no other.",
    "declared_columns": "Every file has exactly the declared columns and types (Rule 531(a)(3)).",
    "own_rows": "Every row is of this exchange and day, the file's member and one of that member's MPIDs.",
    "inside_window": "Every response and its race's first response, or withdrawal, is inside the window.",
    "sizes_consistent": "No size is negative, and nothing traded more with an order than was left of it.",
    "rows_add_up": "A member's rows are those of its MPIDs in window_matches, one for one, and "
    "all subscribers' rows add up to those found for them.",
}


def check_rows(
    rows: pl.DataFrame, day: Day, report: str, terms: Terms, member_id: str, mpids: Collection[str]
) -> Iterator[tuple[str, str]]:
    """Each check that some row fails, with the cause."""
    rules = {
        "own_rows": (_is_own(day, member_id, mpids), f"not {member_id}'s own for {day}"),
        "inside_window": (REPORTS[report].window.contains(terms, report), "outside the window"),
        "sizes_consistent": (REPORTS[report].has_consistent_sizes, "inconsistent in size"),
    }
    # Counting the rows that pass makes a null fail.
    passing = rows.select(holds.sum().alias(check) for check, (holds, _) in rules.items()).row(0, named=True)
    for check, (_, cause) in rules.items():
        if failing := rows.height - passing[check]:
            yield check, f"{failing:,} of {rows.height:,} rows {'is' if failing == 1 else 'are'} {cause}"


def _is_own(day: Day, member_id: str, mpids: Collection[str]) -> pl.Expr:
    return (
        (pl.col("member_id") == member_id)
        & pl.col("mpid").is_in(pl.Series(list(mpids), dtype=pl.String).implode())
        & (pl.col("exchange") == day.exchange)
        & (pl.col("trade_date") == day.trade_date)
    )
