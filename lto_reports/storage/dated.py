"""Folders that are named for a trade date."""

from contextlib import suppress
from datetime import date

from .base import Store


def dated_folders(store: Store) -> list[date]:
    """The days that have a folder here, in order, from one listing of names."""
    dates = set()
    for name in store.folders():
        with suppress(ValueError):
            dates.add(date.fromisoformat(name))
    return sorted(dates)
