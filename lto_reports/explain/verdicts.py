"""The fact that decides whether one message is in a report."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import polars as pl

from ..market.vocabulary import IS_DISPLAYED, IS_ORDER, IS_PASSIVE, LANE, of
from ..races.contest import Contest
from ..races.matches import window_matches
from ..races.responses import COULD_TAKE, REACH
from ..reports.rows import ROW_ORDER
from ..rule531.reference import DayReference
from ..tables.declaration import TICKS_PER_DOLLAR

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


@dataclass(frozen=True)
class Verdict:
    fact: Fact
    report: str | None = None
    race: Row = field(default_factory=dict)  # if reported, its row, with times and prices as integers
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


def judge(
    contest: Contest,
    message: pl.DataFrame,
    reference: DayReference,
    subscribed: Collection[str],
    operator: bool,
) -> list[Verdict]:
    """A verdict for each race that the message is in, or else the one fact that kept it out."""
    place = _Place.of(contest.events, message)
    entries = contest.entries.filter(place.is_response)
    windows = contest.windows.join(entries, on=["report", "resting_at"], how="semi")
    if windows.is_empty():
        windows = _nearest_window(contest, message, place, operator)
        if windows.is_empty():
            return [Verdict(_why_no_response(message))]

    verdicts = []
    for window in windows.sort("report", "resting_at").iter_rows(named=True):
        if window["report"] not in subscribed:
            verdict = Verdict(Fact.NO_SUBSCRIPTION, window["report"])
        elif entries.height:
            verdict = _reported(contest, entries, window)
        else:
            verdict = _missed(contest.events, window, message["network_ts"].item())
        verdicts.append(replace(verdict, window=window, others=_others(contest.events, window, reference)))
    return verdicts


def for_member(verdicts: list[Verdict], delivered: Mapping[str, pl.DataFrame]) -> list[Verdict]:
    """What the member may be told (Rule 531(a)(3)): its delivered rows, or else one fact with no figure."""
    rows = [
        Verdict(Fact.REPORTED, verdict.report, _delivered_row(delivered[verdict.report], verdict.race))
        for verdict in verdicts
        if verdict.fact is Fact.REPORTED and verdict.report
    ]
    in_files = [name for name in ROW_ORDER if rows and name in rows[0].race]
    rows.sort(key=lambda row: (row.report, *(row.race[name] for name in in_files)))
    return rows or [Verdict(verdicts[0].fact)]


def _delivered_row(report: pl.DataFrame, race: Row) -> Row:
    rows = report.filter(response_ref=race["response_ref"]).with_columns(
        pl.col(pl.Datetime).dt.epoch("ns"), (pl.col(pl.Decimal) * TICKS_PER_DOLLAR).cast(pl.Int64)
    )
    same = [pl.col(name).eq_missing(race[name]) for name in rows.columns if name in race]
    return rows.filter(same).row(0, named=True)


@dataclass(frozen=True)
class _Place:
    """Where the message is among the shard's rows, or would be had it been kept."""

    rows_before: int
    kept: bool

    @classmethod
    def of(cls, events: pl.DataFrame, message: pl.DataFrame) -> "_Place":
        underlying, seq = message["underlying", "seq"].row(0)
        same = pl.col("underlying") == underlying
        before = (pl.col("underlying") < underlying) | (same & (pl.col("seq") < seq))
        return cls(*events.select(before.sum(), kept=(same & (pl.col("seq") == seq)).any()).row(0))

    @property
    def is_response(self) -> pl.Expr:
        return (pl.col("response_at") == self.rows_before) & self.kept


def _why_no_response(message: pl.DataFrame) -> Fact:
    reasons = {
        Fact.REJECTED: pl.col("event") == "reject",
        Fact.NOT_AN_ORDER: ~IS_ORDER,
        Fact.NO_SIZE: pl.col("qty") == 0,
        Fact.PASSIVE: IS_PASSIVE,
    }
    return next(
        (fact for fact, holds in reasons.items() if message.filter(holds).height), Fact.REACHED_NOTHING
    )


def _nearest_window(contest: Contest, message: pl.DataFrame, place: _Place, operator: bool) -> pl.DataFrame:
    """Of the orders that the message responds to, the window that it came closest to. At most one row."""
    reach = message.filter(COULD_TAKE).select(lane=LANE, reach=REACH)
    priced_for = contest.hurdles.join(reach, on="lane").filter(
        pl.col("reach") >= pl.col("hurdle"),
        pl.col("after_at") < place.rows_before,
        pl.col("before_at") >= place.rows_before,
    )
    traded_with = contest.executions.filter(place.is_response)["resting_at"]
    last_takers = contest.executions.group_by("resting_at").agg(last_taker_ts=pl.col("response_ts").max())
    ts, traded = message["network_ts"].item(), pl.col("resting_at").is_in(traded_with.implode())
    return (
        contest.windows.filter(traded | pl.col("resting_at").is_in(priced_for["resting_at"].implode()))
        .with_columns(of(contest.events, "displayed", "resting_at"))
        .filter(IS_DISPLAYED | operator)
        .join(last_takers, on="resting_at")
        # Attempts after an order's last trade decide nothing, so the warehouse does not keep them all.
        .filter((pl.col("report") != "resting") | (pl.col("opens_ts") <= pl.col("last_taker_ts")))
        .with_columns(margin_ns=pl.max_horizontal(pl.col("opens_ts") - ts, ts - pl.col("closes_ts"), 0))
        .sort(~traded, "margin_ns", "resting_at", "report")
        .head(1)
    )


def _missed(events: pl.DataFrame, window: Row, ts: int) -> Verdict:
    resting = window["report"] == "resting"
    if window["displayed"] is False:
        fact = Fact.HIDDEN
    elif ts > window["closes_ts"]:
        fact = Fact.ONLY_WINDOW_PASSED if resting else Fact.AFTER_THE_WINDOW
    elif ts < window["opens_ts"]:
        fact = Fact.FILLED_AHEAD if resting else Fact.BEFORE_THE_ORDER
    else:
        fact = Fact.NOTHING_EXECUTED
    return Verdict(fact, window["report"], resting_order_ref=events["order_id"][window["resting_at"]])


def _reported(contest: Contest, entries: pl.DataFrame, window: Row) -> Verdict:
    entry = entries.filter(report=window["report"], resting_at=window["resting_at"])
    race = window_matches(replace(contest, entries=entry)).row(0, named=True)
    return Verdict(Fact.REPORTED, window["report"], race)


def _others(events: pl.DataFrame, window: Row, reference: DayReference) -> dict[str, Row]:
    rows = {"resting order": window["resting_at"], "first response": window["first_at"]}
    orders = {part: events.row(at, named=True) for part, at in rows.items() if at is not None}
    return {
        part: row | {"member_id": reference.member_of_mpid.get(row["mpid"])} for part, row in orders.items()
    }
