"""The fact that decides whether one message is in a report, and how much of it a member may be told."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import polars as pl

from ...contract.column import TICKS_PER_DOLLAR
from ...rule531.reference import DayReference
from ...rule531.reports import REPORTS, WITHDRAWAL_REPORTS

Row = dict[str, Any]


class Fact(Enum):
    REPORTED = auto()
    NO_SUBSCRIPTION = auto()
    QUARANTINED = auto()
    REJECTED = auto()
    NOT_AN_ORDER = auto()
    NO_SIZE = auto()
    PASSIVE = auto()
    REACHED_NOTHING = auto()
    BEFORE_THE_ORDER = auto()
    FILLED_AHEAD = auto()
    AFTER_THE_WINDOW = auto()
    ONLY_WINDOW_PASSED = auto()
    NOTHING_EXECUTED = auto()
    HIDDEN = auto()
    # Of a withdrawal, or of the order that it would withdraw.
    NO_NETWORK_TIME = auto()
    FOLLOWED_NO_HIT = auto()
    WITHDREW_TOO_LATE = auto()
    NOT_WITHDRAWN_IN_TIME = auto()


@dataclass(frozen=True)
class Verdict:
    fact: Fact
    report: str | None = None
    row: Row = field(default_factory=dict)  # if reported, its row, with times and prices as integers
    # The rest is for the operator alone.
    window: Row = field(default_factory=dict)  # `opens_ts`, `closes_ts`, and `margin_ns` outside it
    resting_order_ref: str | None = None
    others: dict[str, Row] = field(default_factory=dict)  # each other order, by its part in the race


@dataclass(frozen=True)
class Explanation:
    message: Row | None  # the member's own row of the log
    verdicts: list[Verdict]

    @property
    def reported(self) -> bool:
        return any(verdict.fact is Fact.REPORTED for verdict in self.verdicts)

    @property
    def sent_ts(self) -> int:
        return (self.message["network_ts"] or self.message["system_ts"]) if self.message else 0


def for_member(verdicts: list[Verdict], delivered: Mapping[str, pl.DataFrame]) -> list[Verdict]:
    """What the member may be told (Rule 531(a)(3)): its delivered rows, or else one fact with no figure for
    each kind of report."""
    told = []
    for report in sorted(delivered):
        found = (each.row for each in verdicts if each.fact is Fact.REPORTED and each.report == report)
        rows = [_delivered_row(delivered[report], row) for row in found]
        rows.sort(key=lambda row: [row[name] for name in REPORTS[report].row_order if name in row])
        told += [Verdict(Fact.REPORTED, report, row) for row in rows]
    of_races = [Verdict(each.fact) for each in verdicts if each.report not in WITHDRAWAL_REPORTS]
    of_withdrawals = [
        Verdict(each.fact, each.report) for each in verdicts if each.report in WITHDRAWAL_REPORTS
    ]
    return told or of_races[:1] + of_withdrawals[:1]


def senders(events: pl.DataFrame, rows: Mapping[str, int | None], reference: DayReference) -> dict[str, Row]:
    """For `Verdict.others`: the order in each of these rows of a shard, with its member."""
    orders = {part: events.row(row, named=True) for part, row in rows.items() if row is not None}
    return {
        part: row | {"member_id": reference.member_of_mpid.get(row["mpid"])} for part, row in orders.items()
    }


def _delivered_row(report: pl.DataFrame, found: Row) -> Row:
    rows = report.filter(resting_order_ref=found["resting_order_ref"]).with_columns(
        pl.col(pl.Datetime).dt.epoch("ns"), (pl.col(pl.Decimal) * TICKS_PER_DOLLAR).cast(pl.Int64)
    )
    same = [pl.col(name).eq_missing(found[name]) for name in rows.columns if name in found]
    return rows.filter(same).row(0, named=True)
