"""The fact that decides whether one message is in a report."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import polars as pl

from ...rule531.reference import DayReference

Row = dict[str, Any]


class Fact(Enum):
    # These follow from the member's own message, subscriptions and delivered files.
    REPORTED = auto()
    NO_SUBSCRIPTION = auto()
    QUARANTINED = auto()
    REJECTED = auto()
    NOT_AN_ORDER = auto()
    NO_SIZE = auto()
    PASSIVE = auto()
    NO_NETWORK_TIME = auto()
    UNTIMED = auto()
    IN_NO_RACE = auto()
    IN_NO_HIT = auto()
    IN_NO_ROW = auto()
    IN_NO_ROW_OF_REVISION = auto()
    # These depend on what other firms did, so only the operator is told which of them it was.
    REACHED_NOTHING = auto()
    BEFORE_THE_ORDER = auto()
    FILLED_AHEAD = auto()
    AFTER_THE_WINDOW = auto()
    ONLY_WINDOW_PASSED = auto()
    NOTHING_EXECUTED = auto()
    HIDDEN = auto()
    RACE_UNTIMED = auto()
    HIT_UNTIMED = auto()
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

    @classmethod
    def no_subscription(cls) -> "Explanation":
        return cls(None, [Verdict(Fact.NO_SUBSCRIPTION)])

    @property
    def reported(self) -> bool:
        return any(verdict.fact is Fact.REPORTED for verdict in self.verdicts)

    @property
    def sent_ts(self) -> int:
        return (self.message["network_ts"] or self.message["system_ts"]) if self.message else 0


def senders(events: pl.DataFrame, rows: Mapping[str, int | None], reference: DayReference) -> dict[str, Row]:
    """For `Verdict.others`: the order in each of these rows of a shard, with its member."""
    orders = {part: events.row(row, named=True) for part, row in rows.items() if row is not None}
    return {
        part: row | {"member_id": reference.member_of_mpid.get(row["mpid"])} for part, row in orders.items()
    }
