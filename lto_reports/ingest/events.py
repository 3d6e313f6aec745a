"""The passes over the log, in order."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import polars as pl

from ..findings import Findings
from ..home import Day, Home
from ..landing import Landed
from ..reference import DayReference
from ..tasks import run_tasks
from ..warehouse import Draft
from .assemble import Assembled, Assembly, assemble
from .books import Books
from .interest import MARKS, TARGETS, Interest, find_interest
from .job import PLACED_EVENTS, Job
from .named import TRADED_QUOTES, find_named
from .repeats import check_seqs, shared_quote_ids
from .sift import KEYED_EVENTS, REFUSED, TRADED, Sifted, sift
from .spill import Spill, pack
from .thin import thin


@dataclass(frozen=True)
class Ingested:
    books: Books
    underlyings_by_shard: list[list[str]]
    shards: list[Assembled]
    rows_read: int
    repeated_rows: int


def ingest_log(
    day: Day, landed: Landed, reference: DayReference, draft: Draft, findings: Findings
) -> Ingested:
    """Write the day's shards into `draft`. Damage goes to `findings`, and the rest is still checked."""
    home = day.home
    job = Job(draft.scratch, home.shard_rows, reference, [source.location for source in landed.events])
    sifted = run_tasks(home, partial(sift, job), list(enumerate(landed.events)))
    rows_by_location: Counter[str] = Counter()
    for source in sifted:
        findings.merge(source.findings)
        rows_by_location[job.locations[source.number]] += source.rows_read
    landed.check_row_counts(rows_by_location, findings)
    repeated_rows = check_seqs(home, job, sifted, findings)
    if repeated_rows:
        findings.doubt("repeated rows dropped", [f"{repeated_rows:,} of events"])

    books = Books.of(pl.concat([TRADED.to_frame(), *(source.traded for source in sifted)]), landed.strategies)
    books.check(job.locations[0] if job.locations else "events", findings)
    traded = set(books.symbols["underlying"])
    non_quotes = job.spill(KEYED_EVENTS).joined(source.non_quotes for source in sifted).only(traded)
    quotes = _quotes_that_matter(home, job, books, sifted, non_quotes, findings).only(traded)

    refused = pl.concat([REFUSED.to_frame(), *(source.refused for source in sifted)])
    shards = pack(non_quotes.rows_by_group() + quotes.rows_by_group(), home.shard_rows // 2)
    whole = all(source.findings.confined for source in sifted)
    assembly = Assembly(job, books, draft, day.trade_date, refused, whole, has_repeats=repeated_rows > 0)
    assembled = run_tasks(
        home,
        partial(assemble, assembly),
        [(number, non_quotes.only(names), quotes.only(names)) for number, names in enumerate(shards)],
    )
    for shard in assembled:
        findings.merge(shard.findings)
    return Ingested(books, shards, assembled, rows_by_location.total(), repeated_rows)


def _quotes_that_matter(
    home: Home, job: Job, books: Books, sifted: list[Sifted], non_quotes: Spill, findings: Findings
) -> Spill:
    # The largest first, so that the last task to finish is a short one.
    sources = sorted(sifted, key=lambda source: -source.rows_read)
    shared_ids = shared_quote_ids(home, job, sources)
    named = run_tasks(
        home,
        partial(find_named, job),
        [(s, non_quotes.only(s.underlyings), shared_ids.only(s.underlyings)) for s in sources],
    )

    traded_quotes = job.spill(TRADED_QUOTES).joined(found.traded for found in named)
    shards = pack(non_quotes.rows_by_group() + traded_quotes.rows_by_group(), home.shard_rows // 2)
    parts = run_tasks(
        home,
        partial(find_interest, job, books),
        [(non_quotes.only(names), traded_quotes.only(names)) for names in shards],
    )
    interest = Interest(
        job.spill(MARKS).joined(part.marks for part in parts),
        job.spill(TARGETS).joined(part.targets for part in parts),
    )

    thinned = run_tasks(
        home,
        partial(thin, job, books),
        [(s, found.positions, interest.only(s.underlyings)) for s, found in zip(sources, named, strict=True)],
    )
    for _, found_in_source in thinned:
        findings.merge(found_in_source)
    return job.spill(PLACED_EVENTS).joined(quotes for quotes, _ in thinned)
