"""Pruning old days from the warehouse.

A day can be built again from its inputs. Staleness and holds go by the audit area alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from ..contract import calendar
from ..delivery.history import History
from ..home import Day, Home
from ..inputs import Listing
from ..storage.dated import dated_folders
from ..warehouse import Warehouse


@dataclass(frozen=True)
class OldDay:
    day: Day
    size_bytes: int
    has_log: bool  # in the landing area, without which it cannot be built again


@dataclass(frozen=True)
class Rebuild:
    """How to run a pruned day so that it is built as it was delivered."""

    has_log: bool
    quarantine: bool
    other_target: str | None  # where it was delivered, if never to the home's target


def first_day_kept(keep_days: int) -> date:
    today = calendar.today()
    return today - timedelta(days=min(keep_days, (today - date.min).days))


def old_days(home: Home, first_kept: date) -> Iterator[OldDay]:
    """The days before `first_kept` that have anything in the warehouse, by exchange and then date."""
    for exchange_id in (name for name in home.warehouse.folders() if not name.startswith(".")):
        for trade_date in dated_folders(home.warehouse / exchange_id):
            day = Day(home, exchange_id, trade_date)
            if trade_date < first_kept and (files := Warehouse(day).own_files()):
                yield OldDay(day, sum(file.size_bytes for file in files), Listing.read(day).has_log)


def how_to_rebuild(day: Day) -> Rebuild | None:
    """None unless the day was delivered, and has since left the warehouse."""
    if Warehouse(day).has("raw_events"):
        return None
    history = History.read(day)
    sent = [record for record in history.at_target or history.records if record.inputs]
    if not sent:
        return None
    last = sent[-1]
    other_target = None if history.at_target else last.target
    return Rebuild(Listing.read(day).has_log, last.allowed_a_quarantine, other_target)
