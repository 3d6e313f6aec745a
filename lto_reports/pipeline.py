"""The stages of a day, one for each asset. Each works by shards, and publishes a `Build`."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from .budget import RowBudget
from .delivery.hold_context import read_hold_context
from .engine.ingest import day as ingest
from .engine.shards.abbo import abbo_at
from .engine.shards.matches import find_matches
from .engine.shards.stored import StoredDay
from .engine.spill import Spill, pack, spilled
from .engine.tasks import run_tasks
from .errors import WarehouseError
from .home import Day
from .inputs.findings import Findings
from .rule531.market import bbo_snapshots
from .rule531.recipients import addressed, as_delivered, subscribers_of, with_market
from .rule531.reports import REPORTS, Report
from .warehouse import Build, Draft, StoredFile, derived

__all__ = [
    "build_report",
    "check_day",
    "ingest_away_quotes",
    "ingest_events",
    "match_windows",
    "snapshot_markets",
]

_RACE = ["report", "book", "resting_seq"]


def check_day(day: Day, *, accept: Sequence[str] = ()) -> Findings:
    """Every check of the day's files and the reference data. Nothing is kept."""
    return ingest.check_day(day, read_hold_context(day, accept))


def ingest_events(
    day: Day, *, quarantine: bool = False, accept: Sequence[str] = (), reason: str | None = None
) -> Build:
    """Build `raw_events`. With `quarantine`, damage within some underlyings leaves only those out.

    A day that is very probably wrong raises `HeldError`, unless `accept` has its kinds of hold.
    """
    return ingest.ingest_events(day, read_hold_context(day, accept, reason), quarantine=quarantine)


def ingest_away_quotes(day: Day, *, accept: Sequence[str] = (), reason: str | None = None) -> Build:
    """Build `away_quotes`. What was accepted for `raw_events` is accepted here too."""
    earlier = StoredDay.open(day).raw_events.details.get("operator", {})
    context = read_hold_context(day, [*accept, *earlier.get("accept", ())], reason or earlier.get("reason"))
    return ingest.ingest_away_quotes(day, context)


def match_windows(day: Day) -> Build:
    """Build `window_matches`."""
    stored = StoredDay.open(day)
    with stored.warehouse.draft("window_matches") as draft:
        results = run_tasks(day.home, partial(_match_shard, stored, draft), stored.shards)
    figures = {name: sum(counts[name] for _, counts in results) for name in results[0][1]}
    files = {name: file for written, _ in results for name, file in written.items()}
    return stored.warehouse.publish(derived("window_matches", [stored.raw_events], files, **figures))


def snapshot_markets(day: Day) -> Build:
    """Build `bbo_snapshots`."""
    stored = StoredDay.open(day)
    away_quotes = _alongside(stored, "away_quotes")
    with stored.warehouse.draft("bbo_snapshots") as draft:
        written = run_tasks(day.home, partial(_snapshot_shard, stored, away_quotes, draft), stored.shards)
    files = {f"snapshots-{shard}": file for shard, file in enumerate(written)}
    rows = sum(file.rows for file in written)
    return stored.warehouse.publish(
        derived("bbo_snapshots", [stored.raw_events, away_quotes], files, rows=rows)
    )


def build_report(day: Day, report: str) -> Build:
    """Build one report: a file for each subscriber, as it is to be delivered."""
    stored, declared = StoredDay.open(day), REPORTS[report]
    matches, markets = _alongside(stored, "window_matches"), _alongside(stored, "bbo_snapshots")
    with stored.warehouse.draft(declared.asset) as draft:
        # Shards divide the day by underlying, and files by member, so the rows are regrouped in between.
        results = run_tasks(
            day.home, partial(_address_shard, stored, matches, markets, declared, draft), stored.shards
        )
        rows = results[0][0].joined(spill for spill, _ in results[1:])
        rows_by_member = dict.fromkeys(subscribers_of(report, stored.reference), 0) | rows.rows_by_group()
        most_rows = RowBudget.of(day.home.shard_rows).shard
        groups = [(members, rows.only(members)) for members in pack(rows_by_member, most_rows)]
        written = run_tasks(day.home, partial(_write_members, day, declared, draft), groups)
    figures = {name: sum(counts[name] for _, counts in results) for name in results[0][1]}
    files = {member: file for group in written for member, file in group.items()}
    upstream = [stored.raw_events, matches, markets]
    total = sum(file.rows for file in files.values())
    return stored.warehouse.publish(
        derived(declared.asset, upstream, files, rows=total, members=len(files), **figures)
    )


def _alongside(stored: StoredDay, asset: str) -> Build:
    build = stored.warehouse.current(asset)
    if build.upstream["raw_events"] != stored.raw_events.fingerprint:
        raise WarehouseError(f"another run rebuilt {stored.warehouse.day} meanwhile; run the day again")
    return build


def _match_shard(stored: StoredDay, draft: Draft, shard: int) -> tuple[dict[str, StoredFile], dict[str, int]]:
    is_kept = ~pl.col("underlying").is_in(stored.raw_events.quarantined)
    found = find_matches(stored.races(shard), stored.reference)
    tables = {name: matches.filter(is_kept) for name, matches in found.items()}
    every_match = pl.concat(matches[_RACE] for matches in tables.values())
    by_report = dict(every_match["report"].value_counts().iter_rows())
    figures = {"rows": every_match.height, "races": every_match.n_unique()}
    figures |= {
        f"{name}_{report.counted_as}": by_report.get(name, 0)
        for name, report in REPORTS.items()
        if report.stored_as in tables
    }
    return {f"{name}-{shard}": draft.write(f"{name}-{shard}", rows) for name, rows in tables.items()}, figures


def _snapshot_shard(stored: StoredDay, away_quotes: Build, draft: Draft, shard: int) -> StoredFile:
    quotes = stored.warehouse.read(away_quotes.files[f"quotes-{shard}"])
    markets = bbo_snapshots(stored.shard(shard), partial(abbo_at, quotes))
    return draft.write(f"snapshots-{shard}", markets)


def _address_shard(
    stored: StoredDay, matches: Build, markets: Build, report: Report, draft: Draft, shard: int
) -> tuple[Spill, dict[str, int]]:
    found = stored.matches(matches, type(report), shard).filter(pl.col("report") == report.name)
    rows = addressed(found, report, stored.reference)
    rows = with_market(rows, report, stored.warehouse.read(markets.files[f"snapshots-{shard}"]))
    figures = {"races": rows.n_unique(_RACE), f"unsubscribed_{report.counted_as}": found.height - rows.height}
    return spilled(Spill(draft.scratch, rows.schema, "member_id"), rows), figures


def _write_members(
    day: Day, report: Report, draft: Draft, group: tuple[list[str], Spill]
) -> dict[str, StoredFile]:
    members, spill = group
    rows = as_delivered(spill.read(), report, day.exchange, day.trade_date)
    by_member = rows.partition_by("member_id", as_dict=True)
    return {member: draft.write(member, by_member.get((member,), rows.clear())) for member in members}
