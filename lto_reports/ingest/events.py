"""The passes over the log, in order."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import polars as pl

from ..home import Day, Home
from ..inputs import Landed, piece_rows
from ..inputs.doubts import Doubt
from ..inputs.findings import Findings
from ..rule531.reference import DayReference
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
from .symbols import check_legs, check_pairs
from .thin import thin


@dataclass(frozen=True)
class Ingested:
    books: Books
    underlyings_by_shard: list[list[str]]
    shards: list[Assembled]
    mpids: list[str]
    rows_read: int
    repeated_rows: int
    sources_read_again: int


def ingest_log(
    day: Day, landed: Landed, reference: DayReference, draft: Draft, findings: Findings
) -> Ingested:
    """Write the day's shards into `draft`. Damage goes to `findings`, and the rest is still checked."""
    home, locations = day.home, [source.location for source in landed.events]
    job = Job(draft.scratch, home.shard_rows, reference, landed.strategies, locations)
    sifted = run_tasks(
        home, partial(sift, job), list(enumerate(landed.events)), lambda item: item[1].size_bytes
    )
    rows_by_location: Counter[str] = Counter()
    for source in sifted:
        findings.merge(source.findings)
        rows_by_location[locations[source.number]] += source.rows_read
    landed.check_row_counts(rows_by_location, findings)
    repeated_rows = check_seqs(home, job, sifted, findings)
    if repeated_rows:
        findings.doubt(Doubt.REPEATED_ROWS, [f"{repeated_rows:,} of events"])

    books = Books.of(pl.concat([TRADED.to_frame(), *(source.traded for source in sifted)]), landed.strategies)
    for found in run_tasks(home, partial(check_pairs, job, books), [source.pairs for source in sifted]):
        findings.merge(found)
    check_legs(books, day.landing.locate("strategies"), findings)
    traded = set(books.symbols["underlying"])
    non_quotes = job.spill(KEYED_EVENTS).joined(source.non_quotes for source in sifted).only(traded)

    # What a source kept as it streamed is enough, unless another source or a shared id bears on it.
    shared_ids = shared_quote_ids(home, job, sifted)
    homes = Counter(name for source in sifted for name in source.underlyings)
    entangled = traded & {*shared_ids.rows_by_group(), *(name for name, count in homes.items() if count > 1)}
    streamed = {s.number: s.quotes for s in sifted if s.quotes and entangled.isdisjoint(s.underlyings)}
    unsettled = [s for s in sifted if s.number not in streamed and not traded.isdisjoint(s.underlyings)]
    thinned = _read_again(home, job, books, unsettled, non_quotes, shared_ids) if unsettled else []
    quotes = job.spill(PLACED_EVENTS).joined([*streamed.values(), *thinned]).only(traded)

    refused = pl.concat([REFUSED.to_frame(), *(source.refused for source in sifted)])
    whole = all(source.findings.confined for source in sifted)
    assembly = Assembly(job, books, draft, day.trade_date, refused, whole, has_repeats=repeated_rows > 0)
    shards = pack(non_quotes.rows_by_group() + quotes.rows_by_group(), home.shard_rows // 2)
    work = [(number, non_quotes.only(names), quotes.only(names)) for number, names in enumerate(shards)]
    assembled = run_tasks(home, partial(assemble, assembly), work)
    for shard in assembled:
        findings.merge(shard.findings)
    mpids = sorted({mpid for source in sifted for mpid in source.mpids})
    return Ingested(books, shards, assembled, mpids, rows_by_location.total(), repeated_rows, len(unsettled))


def _read_again(
    home: Home, job: Job, books: Books, sources: list[Sifted], non_quotes: Spill, shared_ids: Spill
) -> list[Spill]:
    """The quotes that matter, in two more passes that depend on no order among the rows or the sources."""
    most_rows = piece_rows(sum(source.rows_read for source in sources), home.shard_rows)
    sources = [piece for source in sources for piece in source.pieces(most_rows)]
    named = run_tasks(
        home,
        partial(find_named, job),
        [(s, non_quotes.only(s.underlyings), shared_ids.only(s.underlyings)) for s in sources],
        lambda work: work[0].rows_read,
    )
    non_quotes = non_quotes.only({name for source in sources for name in source.underlyings})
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
    return run_tasks(
        home,
        partial(thin, job, books),
        [(s, found.positions, interest.only(s.underlyings)) for s, found in zip(sources, named, strict=True)],
        lambda work: work[0].rows_read,
    )
