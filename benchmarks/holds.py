"""How often a sound day is held, and a faulty one is not, over a year of sessions delivered in turn."""

import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import polars as pl

from lto_reports import pipeline
from lto_reports.delivery import deliver_day
from lto_reports.errors import HeldError
from lto_reports.holds import Hold
from lto_reports.home import Day
from lto_reports.plausibility.recent_days import FEWEST_DAYS

from .days.varied import Session, new_home

_NOON_NS = 150 * 60 * 10**9
_HOUR_NS = 60 * 60 * 10**9
_IN_ONE_ENGINE = pl.col("engine") == pl.col("engine").max()  # the quietest
_CLOCKS = pl.col("network_ts", "system_ts")


def _with_events(change: Callable[[pl.DataFrame], pl.DataFrame]) -> Callable[[Session], Session]:
    return lambda session: replace(session, events=change(session.events))


# The first three take the away quotes with them, so that only the recent days can show them.
MISHAPS: dict[str, Callable[[Session], Session]] = {
    "The export ends at noon": lambda session: session.where(lambda time: time < _NOON_NS),
    "An engine is missing": lambda session: session.where(lambda _: ~_IN_ONE_ENGINE),
    "An engine ends at noon": lambda session: session.where(lambda time: ~_IN_ONE_ENGINE | (time < _NOON_NS)),
    "There are no trades": _with_events(lambda rows: rows.filter(pl.col("event") != "trade")),
    "An engine is in microseconds": _with_events(
        lambda rows: rows.with_columns(
            pl.when(_IN_ONE_ENGINE).then(_CLOCKS // 1000 * 1000).otherwise(_CLOCKS)
        )
    ),
    "The away quotes are an hour late": lambda session: replace(
        session, away_quotes=session.away_quotes.with_columns(pl.col("ts") + _HOUR_NS)
    ),
}


@dataclass
class Year:
    days: int = 0
    false_alarms: dict[date, str] = field(default_factory=dict)
    days_damaged: int = 0
    held: Counter[str] = field(default_factory=Counter)  # by mishap


def play(dates: Sequence[date], make: Callable[[date, int], Session], damage_every: int) -> Year:
    """Before some of the days land, each mishap of that day is landed and checked."""
    year = Year(len(dates))
    with tempfile.TemporaryDirectory() as root:
        home = new_home(Path(root))
        for number, trade_date in enumerate(dates):
            session = make(trade_date, number)
            if number >= FEWEST_DAYS and number % damage_every == 0:
                year.days_damaged += 1
                year.held.update(
                    name
                    for name, damage in MISHAPS.items()
                    if pipeline.check_day(damage(session).land(home)).holds
                )
            day = session.land(home)
            try:
                deliver(day)
            except HeldError as error:
                year.false_alarms[trade_date] = str(error)
                deliver(day, list(Hold))
            for area in (day.landing, home.warehouse):
                area.clear()
    return year


def deliver(day: Day, accept: Sequence[str] = ()) -> None:
    pipeline.ingest_events(day, accept=accept)
    pipeline.ingest_away_quotes(day)
    pipeline.match_windows(day)
    pipeline.snapshot_markets(day)
    pipeline.build_report(day, "simple")
    deliver_day(day)
