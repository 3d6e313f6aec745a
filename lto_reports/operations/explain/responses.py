"""Why a message is, or is not, a response in a race."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from ...rule531.excerpt import IS_ORDER
from ...rule531.races import Races, window_matches
from ...rule531.reference import DayReference
from ...rule531.reports import RACE_REPORTS
from ...rule531.responses import IS_PASSIVE, could_take, is_priced_to_trade
from .verdicts import Fact, Row, Verdict, senders


def judge_response(
    races: Races, message: pl.DataFrame, reference: DayReference, subscribed: Collection[str]
) -> list[Verdict]:
    """A verdict for each race that the message is in, or else the one fact that kept it out."""
    underlying, seq = message["underlying", "seq"].row(0)
    own_row = races.log.events.filter(underlying=underlying, seq=seq)["row"]  # none if it was not kept
    is_message = pl.col("response_row").is_in(own_row.implode())
    entries = races.entries(dict.fromkeys(RACE_REPORTS, is_message)).filter(is_message)
    windows = races.windows.join(entries, on=["report", "resting_row"], how="semi")
    if message["network_ts"].has_nulls() and (fact := why_no_response(message)):
        return [Verdict(fact)]
    if windows.is_empty():
        windows = _nearest_window(races, message, is_message)
        if windows.is_empty():
            return [Verdict(why_no_response(message) or Fact.REACHED_NOTHING)]

    verdicts = []
    for window in windows.sort("report", "resting_row").iter_rows(named=True):
        if window["report"] not in subscribed:
            verdict = Verdict(Fact.NO_SUBSCRIPTION, window["report"])
        elif entries.height:
            verdict = _reported(races, entries, window, reference)
        else:
            verdict = _missed(races.log.events, window, message["network_ts"].item())
        others = {"resting order": window["resting_row"], "first response": window["first_row"]}
        verdicts.append(replace(verdict, window=window, others=senders(races.log.events, others, reference)))
    return verdicts


def why_no_response(message: pl.DataFrame) -> Fact | None:
    """What the message itself shows, if anything."""
    reasons = {
        Fact.REJECTED: pl.col("event") == "reject",
        Fact.NOT_AN_ORDER: ~IS_ORDER,
        Fact.NO_SIZE: pl.col("qty") == 0,
        Fact.PASSIVE: IS_PASSIVE,
        Fact.UNTIMED: pl.col("network_ts").is_null(),
    }
    return next((fact for fact, holds in reasons.items() if message.filter(holds).height), None)


def _nearest_window(races: Races, message: pl.DataFrame, is_message: pl.Expr) -> pl.DataFrame:
    """Of the orders that the message responds to, the window that it came closest to.

    If that order was hidden, the nearest displayed one's is given too.
    """
    responses, ts = races.responses, message["network_ts"].item()
    taking = could_take(message).select("book_side", "seq", "reached").collect()
    priced_for = responses.book_prices.join(taking, on="book_side").filter(
        is_priced_to_trade(*map(pl.col, ("seq", "reached", "book_rank", "after_seq", "before_seq")))
    )
    traded = pl.col("resting_row").is_in(responses.executions.filter(is_message)["resting_row"].implode())
    displayed = pl.col("displayed")
    last_takers = responses.executions.group_by("resting_row").agg(last_taker_ts=pl.col("response_ts").max())
    by_attempt = pl.col("report").is_in(
        [name for name, each in RACE_REPORTS.items() if each.window.opens_at_an_attempt]
    )
    return (
        races.windows.filter(traded | pl.col("resting_row").is_in(priced_for["resting_row"].implode()))
        .join(last_takers, on="resting_row")
        # Attempts after an order's last trade decide nothing, so the warehouse does not keep them all.
        .filter(~by_attempt | (pl.col("opens_ts") <= pl.col("last_taker_ts")).fill_null(True))
        .with_columns(margin_ns=pl.max_horizontal(pl.col("opens_ts") - ts, ts - pl.col("closes_ts"), 0))
        .sort(~traded, "margin_ns", "resting_row", "report")
        .filter((pl.int_range(pl.len()) == 0) | (displayed & displayed.is_first_distinct()))
    )


def _missed(events: pl.DataFrame, window: Row, ts: int) -> Verdict:
    by_attempt = RACE_REPORTS[window["report"]].window.opens_at_an_attempt
    if not window["displayed"]:
        fact = Fact.HIDDEN
    elif window["is_untimed"] and (window["closes_ts"] is None or ts <= window["closes_ts"]):
        fact = Fact.RACE_UNTIMED
    elif ts > window["closes_ts"]:
        fact = Fact.ONLY_WINDOW_PASSED if by_attempt else Fact.AFTER_THE_WINDOW
    elif ts < window["opens_ts"]:
        fact = Fact.FILLED_AHEAD if by_attempt else Fact.BEFORE_THE_ORDER
    else:
        fact = Fact.NOTHING_EXECUTED
    return Verdict(fact, window["report"], resting_order_ref=events["order_id"][window["resting_row"]])


def _reported(races: Races, entries: pl.DataFrame, window: Row, reference: DayReference) -> Verdict:
    entry = entries.filter(report=window["report"], resting_row=window["resting_row"])
    match = window_matches(races, entry).with_columns(member_id=reference.member_of("mpid"))
    race = RACE_REPORTS[window["report"]].for_recipient(match, reference).row(0, named=True)
    return Verdict(Fact.REPORTED, window["report"], race)
