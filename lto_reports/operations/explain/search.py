"""Finds a member's messages by its own reference."""

from functools import partial

import polars as pl

from ...engine.captures.match import with_times
from ...engine.captures.slices import captures_have_sessions, is_joined_by_session
from ...engine.shards.stored import StoredDay
from ...engine.tasks import run_tasks
from ...inputs import Source, peek
from ...tables.inputs import CAPTURES, EVENTS
from .landed import landed_as_built, rows_in, rows_of_each

_COLUMNS = [*EVENTS.names, "book"]
# An export may put an order's MPID and reference on these rows too, but the member did not send them.
_IS_A_MESSAGE = ~pl.col("event").cast(pl.String).is_in(["trade", "reprice"])


def search_warehouse(stored: StoredDay, mpids: list[str], client_ref: str) -> pl.DataFrame:
    """The messages among `raw_events`, which has every one that is in a report."""
    search = partial(_in_shard, stored, _sent(mpids, client_ref) & _IS_A_MESSAGE)
    return pl.concat(run_tasks(stored.warehouse.day.home, search, stored.shards))


def search_log(stored: StoredDay, mpids: list[str], client_ref: str) -> pl.DataFrame:
    """The messages in the whole landed log."""
    landed, home, sent = landed_as_built(stored), stored.warehouse.day.home, _sent(mpids, client_ref)
    found = rows_of_each(home, EVENTS, [*landed.events, *landed.opening_book], sent & _IS_A_MESSAGE)
    if landed.captures:
        captures = rows_in(home, CAPTURES, landed.captures, sent)[CAPTURES.names]
        have_sessions = captures_have_sessions(landed)
        for number, source in enumerate(landed.events):
            found[number] = with_times(found[number], captures, is_joined_by_session(source, have_sessions))
    return stored.books.assign(pl.concat([EVENTS.empty(), *(rows[EVENTS.names] for rows in found)]))[_COLUMNS]


def count_in_log(stored: StoredDay, mpids: list[str], client_ref: str) -> int:
    """How many `search_log` would find. It is quicker, since it reads only three columns of the log."""
    landed, home, sent = landed_as_built(stored), stored.warehouse.day.home, _sent(mpids, client_ref)
    in_the_log = run_tasks(home, partial(_count, sent & _IS_A_MESSAGE), landed.events)
    return sum(in_the_log) + rows_in(home, EVENTS, landed.opening_book, sent).height


def _sent(mpids: list[str], client_ref: str) -> pl.Expr:
    return pl.col("mpid").cast(pl.String).is_in(mpids) & (pl.col("client_ref").cast(pl.String) == client_ref)


def _in_shard(stored: StoredDay, sent: pl.Expr, shard: int) -> pl.DataFrame:
    return stored.events(shard).filter(sent)[_COLUMNS].cast(EVENTS.schema)


def _count(sent: pl.Expr, source: Source) -> int:
    return sum(rows.filter(sent).height for rows in peek(source, ["event", "mpid", "client_ref"]))
