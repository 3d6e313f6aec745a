"""The log, from its landed files to stored shards."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain

import polars as pl

from ...budget import RowBudget
from ...home import Day, Home
from ...inputs import Glimpse, Landed, Source, gaps, glimpse, symbol_key
from ...inputs.findings import Findings
from ...inputs.symbols import root_of
from ...inputs.warning_kinds import WarningKind
from ...plausibility.captures import check_untimed
from ...plausibility.carried_over import check_opening_book
from ...plausibility.clocks import check_gaps
from ...plausibility.crossed_book import hold_crossed_book
from ...plausibility.identifiers import hold_misspelled_mpids, hold_naming_ids
from ...plausibility.log_tally import LogTally
from ...plausibility.untimed import UntimedTally
from ...rule531.reference import DayReference
from ...rule531.reports import WITHDRAWAL_REPORTS
from ...warehouse import Draft, StoredFile
from ..captures.join import join_captures
from ..job import Job
from ..replay.encoder import legs_by_strategy
from ..replay.replay import KEPT, Kept
from ..shards.assemble import Assembly, assemble
from ..shards.books import Books
from ..spill import Spill, pack
from ..tasks import run_tasks
from .merging import LogFile
from .opening_book import read_opening_book
from .stream import TRADED, Stream, replay_stream

_TWO_UNDERLYINGS = "the symbol also belongs to another underlying; is one of the two wrong?"

MOST_STREAMS = 64  # more than any exchange has engines

_Files = tuple[int, ...]  # by number


@dataclass(frozen=True)
class Ingested:
    books: Books
    underlyings_by_shard: list[list[str]]
    files: dict[str, StoredFile]
    mpids: list[str]
    figures: dict[str, int]
    tally: LogTally
    roots: pl.DataFrame  # each `root` of the log's series, with its `underlying`
    trade_prices: pl.DataFrame  # see `Assembled`; series only


def ingest_log(
    day: Day, landed: Landed, reference: DayReference, draft: Draft, findings: Findings
) -> Ingested:
    """Write the day's shards into `draft`. Damage goes to `findings`, and the rest is still checked."""
    home, locations = day.home, [source.location for source in (*landed.events, *landed.opening_book)]
    job = Job(
        draft.scratch,
        RowBudget.of(home.shard_rows),
        day.trade_date,
        reference,
        legs_by_strategy(landed.strategies),
        frozenset(
            number
            for number, source in enumerate(landed.events)
            if source.layout.conventions.cancel_qty == "left"
        ),
        locations,
    )
    reports_cancels = reference.terms.offers_any(WITHDRAWAL_REPORTS)
    opening_book = read_opening_book(job, landed, findings)
    joined = (
        join_captures(home, landed, job.scratch, findings, reports_cancels=reports_cancels)
        if landed.captures
        else None
    )
    streams, read_again = _replay_streams(
        home, job, opening_book.orders, joined.events if joined else landed.events
    )
    for stream in streams:
        findings.merge(stream.findings)
        landed.check_row_counts(stream.rows_by_location, findings)
    if repeated_rows := sum(stream.repeated_rows for stream in streams):
        findings.warn(WarningKind.REPEATED_ROWS, [f"{repeated_rows:,} of events"])
    tally = LogTally.of_streams([stream.tally for stream in streams])
    cancels = int((tally.classes["cancels"] + tally.classes["purges"]).sum())
    if reports_cancels and cancels and not any(each.timed_cancels for each in streams):
        findings.warn(WarningKind.UNTIMED_CANCELS, [f"{cancels:,} of events"])

    if not findings.confined:  # the rows that could not be read would look like rows that were never there
        findings.warned_of.pop(WarningKind.UNKNOWN_CANCELS, None)
    elif scope := landed.conventions.gapless_seq:
        runs = [stream.seq_runs for stream in streams]
        for counted_together in [[each] for each in runs] if scope == "engine" else [runs]:
            gaps.refuse_gaps(counted_together, findings)

    books = Books.from_trades(
        pl.concat([TRADED.to_frame(), *(stream.traded for stream in streams)]), landed.strategies
    )
    pairs = pl.concat([opening_book.pairs, *(stream.pairs for stream in streams)])
    _check_symbols(job, books, pairs, day.landing.locate("strategies"), findings)
    traded = set(books.symbols["underlying"])
    kept = Kept(
        *(
            Spill(job.scratch, schema).joined(stream.kept[table] for stream in streams).only(traded)
            for table, schema in enumerate(KEPT)
        )
    )
    shards = pack(kept.events.rows_by_group(), job.budget.shard)
    refused = pl.concat([opening_book.refused, *(stream.refused for stream in streams)])
    legs = landed.strategies.select(
        pl.col("strategy").cast(pl.Categorical),
        "leg_side",
        "ratio",
        key=symbol_key(pl.col("leg_symbol")).cast(pl.Categorical),
    )
    assembly = Assembly(job, books, legs, draft, refused, findings.confined, joined is not None)
    work = [(number, Kept(*(spill.only(names) for spill in kept))) for number, names in enumerate(shards)]
    assembled = run_tasks(home, partial(assemble, assembly), work)
    for shard in assembled:
        findings.merge(shard.findings)
    naming_ids = pl.concat(shard.naming_ids for shard in assembled)
    hold_naming_ids(naming_ids, books.symbols.filter("traded"), reference, findings)
    mpids = sorted({mpid for stream in streams for mpid in stream.mpids})
    hold_misspelled_mpids(mpids, reference, findings)
    if findings.confined:  # otherwise the rows that were refused would look like further faults
        check_gaps(tally, findings, has_captures=joined is not None)
        hold_crossed_book(_left_behind(job, streams, findings.damaged_underlyings), findings)
        if opening_book.series.height:
            own_roots = _roots(pairs.filter(pl.col("source") < len(landed.events)))
            check_opening_book(opening_book.series, own_roots, tally.classes, findings)
        if joined:
            check_untimed(joined.tally, UntimedTally.of_parts(shard.untimed for shard in assembled), findings)
            findings.capture_match = joined.tally.by("mpid", "session")
    return Ingested(
        books,
        shards,
        files={name: file for shard in assembled for name, file in shard.files.items()},
        mpids=mpids,
        figures={
            "rows": sum(shard.rows for shard in assembled),
            "landed_rows": sum(stream.rows_by_location.total() for stream in streams),
            "repeated_rows": repeated_rows,
            "trades": sum(shard.trades for shard in assembled),
            "shards": len(shards),
            "streams": len(streams),
            "streams_sorted": sum(stream.was_sorted for stream in streams),
            "sources_read_again": read_again,
            "opening_orders": opening_book.orders.rows_by_group().total(),
        }
        | (
            {"captures": joined.captures_read, "untimed_orders": joined.tally.total("untimed")}
            if joined
            else {}
        ),
        tally=tally,
        roots=_roots(pairs),
        trade_prices=pl.concat(shard.trade_prices for shard in assembled)
        .join(books.legs, on="book", how="anti")
        .sort("book"),
    )


def _roots(pairs: pl.DataFrame) -> pl.DataFrame:
    roots = pairs.select(pl.col("underlying").cast(pl.String), root=root_of(pl.col("symbol").cast(pl.String)))
    return roots.drop_nulls().unique().sort("root", "underlying")


def _left_behind(job: Job, streams: list[Stream], damaged: Collection[str]) -> pl.DataFrame:
    """The orders that `replay.crossing` has found, with their `file`. A cancel may be among the damage."""
    orders = [KEPT.events.to_frame()]
    for stream in streams:
        for rows in stream.kept.events.only(
            set(stream.left_behind["underlying"]).difference(damaged)
        ).frames():
            orders.append(rows.join(stream.left_behind, on=["underlying", "seq"], how="semi"))
    found = pl.concat(orders)
    return found.with_columns(file=pl.Series(job.locations, dtype=pl.String).gather(found["source"]))


def _replay_streams(
    home: Home, job: Job, opening_book: Spill, sources: list[Source]
) -> tuple[list[Stream], int]:
    """Files that share an underlying are one stream. Also returns how many files had to be read again."""
    glimpses = (
        run_tasks(home, glimpse, sources)
        if len(sources) > 1
        else [Glimpse([], [], None, None)] * len(sources)
    )
    files = [LogFile(number, *each) for number, each in enumerate(zip(sources, glimpses, strict=True))]
    # Files that begin with rows of one underlying may interleave. One that only ends so, as where a log that
    # is sorted by underlying is cut into parts, comes before the other.
    interleaving = _linked({(file.number,): file.glimpse.first_underlyings for file in files})
    glimpsed = _linked(
        {(file.number,): {*file.glimpse.first_underlyings, *file.glimpse.last_underlyings} for file in files}
    )
    # A folder for each underlying would make thousands of streams, and each has a cost of its own.
    groups = [
        tuple(sorted(chain(*glimpsed[first::MOST_STREAMS])))
        for first in range(min(len(glimpsed), MOST_STREAMS))
    ]

    def files_of(group: _Files) -> list[list[LogFile]]:
        numbers = set(group)
        return [[files[number] for number in together] for together in interleaving if together[0] in numbers]

    def replayed(groups: list[_Files]) -> dict[_Files, Stream]:
        streams = run_tasks(
            home,
            partial(replay_stream, job, opening_book),
            list(map(files_of, groups)),
            lambda work: sum(file.source.size_bytes for file in chain(*work)),
        )
        return dict(zip(groups, streams, strict=True))

    streams = replayed(groups)
    # Files may still turn out to share an underlying that is at neither end of them.
    groups = _linked({group: stream.underlyings for group, stream in streams.items()})
    streams |= (joined := replayed([group for group in groups if group not in streams]))
    read_again = sum(len(group) for group in groups if group in joined or streams[group].was_sorted)
    return [streams[group] for group in groups], read_again


def _linked(underlyings_by_group: Mapping[_Files, Collection[str]]) -> list[_Files]:
    """The groups of files, with those that share an underlying joined."""
    joined: dict[_Files, set[str]] = {}
    group_of: dict[str, _Files] = {}
    for files, underlyings in underlyings_by_group.items():
        sharing = {group_of[name] for name in underlyings if name in group_of}
        all_files = tuple(sorted(chain(files, *sharing)))
        joined[all_files] = set(underlyings).union(*map(joined.pop, sharing))
        group_of |= dict.fromkeys(joined[all_files], all_files)
    return sorted(joined)


def _check_symbols(job: Job, books: Books, pairs: pl.DataFrame, strategies: str, findings: Findings) -> None:
    """A symbol that can reach a report is under one underlying, and a strategy's legs are under its own."""
    pairs = pairs.unique(["underlying", "symbol"], keep="first", maintain_order=True)
    strays = pairs.hstack(books.identify(pairs["symbol"])).filter(pl.col("underlying") != pl.col("owner"))
    findings.refuse_rows(_TWO_UNDERLYINGS, "symbol", job.located(strays.sort("source", "row"), "symbol"))
    findings.damaged_underlyings.update(strays["owner"].unique())

    legs = books.symbols.filter(~pl.col("is_stock")).filter(pl.col("key").is_duplicated(), ~pl.col("traded"))
    rows = legs.select("underlying", file=pl.lit(strategies), row=None, value="symbol")
    findings.refuse_rows(_TWO_UNDERLYINGS, "leg_symbol", rows)
