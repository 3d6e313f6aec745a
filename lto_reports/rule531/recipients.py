"""A report's rows: who receives each response, and what of the race they may learn (Rule 531(a)(3))."""

from datetime import date
from decimal import Decimal

import polars as pl

from ..tables.declaration import TICKS_PER_DOLLAR, Column, Kind
from .reference import DayReference
from .reports import REPORTS

ROW_ORDER = (
    "first_response_time",
    "symbol",
    "resting_time",
    "resting_order_ref",
    "response_delta_ns",
    "response_ref",
    "response_seq",
    "resting_seq",
    "underlying",  # only two underlyings' rows could still tie
)


def subscribers_of(report: str, reference: DayReference) -> list[str]:
    return sorted(member for member, reports in reference.subscriptions.items() if report in reports)


def addressed(matches: pl.DataFrame, report: str, reference: DayReference) -> pl.DataFrame:
    """Rule 531(a)(1)(iii): a subscriber has a row for each of its responses in each race, executed or not.

    Rule 531(a)(1)(i)(D) and (ii)(E) depend on who it is. Ruling: its own order counts as an affiliate's.
    """

    def member(mpid: str) -> pl.Expr:
        return pl.col(mpid).replace_strict(reference.member_of_mpid, default=None, return_dtype=pl.String)

    def group(member_id: pl.Expr) -> pl.Expr:
        return member_id.replace_strict(reference.group_of_member, default=None, return_dtype=pl.String)

    recipient, owner = pl.col("member_id"), member("resting_mpid")
    affiliated = (owner == recipient) | (group(owner) == group(recipient))
    return (
        matches.with_columns(member_id=member("mpid"))
        .filter(recipient.is_in(subscribers_of(report, reference)))
        .with_columns(
            affiliate=pl.when(affiliated).then(pl.lit("Y")).otherwise(pl.lit("N")),
            first_response_by_recipient=pl.when(member("first_response_mpid") == recipient).then(pl.lit("Y")),
        )
        .drop("resting_mpid", "first_response_mpid")
    )


def with_market(rows: pl.DataFrame, snapshots: pl.DataFrame) -> pl.DataFrame:
    return rows.join(snapshots, left_on=["book", "first_response_seq"], right_on=["book", "seq"], how="left")


def as_delivered(rows: pl.DataFrame, report: str, exchange: str, trade_date: date) -> pl.DataFrame:
    """The declared columns and no others, in their delivered types and order."""
    return (
        rows.sort(ROW_ORDER)
        .with_columns(trade_date=pl.lit(trade_date), exchange=pl.lit(exchange))
        .select(_delivered(column) for column in REPORTS[report].columns)
    )


def _delivered(column: Column) -> pl.Expr:
    value = pl.col(column.name)
    if column.kind is Kind.PRICE:
        value = value.cast(pl.Decimal(38, 0)) * pl.lit(Decimal(1) / TICKS_PER_DOLLAR)
    return value.cast(column.delivered_dtype)
