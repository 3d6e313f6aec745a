"""Finds repeated `seq`s and quote ids in the underlyings where the log's order did not rule them out.

Each row's key and a digest of its content are spilled into buckets by key, so repeats meet wherever they lie.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl

from ..home import Home
from ..inputs import open_blocks
from ..inputs.findings import Findings
from ..market.vocabulary import IS_QUOTE
from ..tables.inputs import EVENTS
from ..tasks import run_tasks
from .job import Job
from .lookup import Lookup, id_keys, name_hashes
from .rising import unproven
from .sift import Sifted
from .spill import Spill, SpillWriter, spilled

SHARED_IDS = pl.Schema({"underlying": pl.String(), "key": pl.Int64()})
_KEY = ["scope", "key"]
_KEYS = pl.Schema({"bucket": pl.Int32(), "scope": pl.Int64(), "key": pl.Int64()})
_DIGESTS = pl.Schema({**_KEYS, "digest": pl.UInt64(), "source": pl.Int32(), "row": pl.Int64()})
# These rows are a fraction of an event's size, so a task can hold more of them.
_ROWS_PER_EVENT = 4

_Verdict = TypeVar("_Verdict")


@dataclass(frozen=True)
class _Search:
    job: Job
    column: str  # `seq` of every row, or `order_id` of Standard quotes
    underlyings: pl.DataFrame  # `underlying` and its hash, `scope`
    bucket_count: int
    content: Sequence[str] = ()


def check_seqs(home: Home, job: Job, sifted: list[Sifted], findings: Findings) -> int:
    """Refuse different rows with one `seq`. Returns how many rows only repeat another exactly."""
    spans = [source.seq_spans for source in sifted]
    results = _compare(home, job, sifted, spans, "seq", EVENTS.names, _judge_seqs)
    for _, found in results:
        findings.merge(found)
    return sum(repeats for repeats, _ in results)


def shared_quote_ids(home: Home, job: Job, sifted: list[Sifted]) -> Spill:
    """The keys of ids by which one Standard quote replaces another that it otherwise would not."""
    spans = [source.quote_id_spans for source in sifted]
    results = _compare(home, job, sifted, spans, "order_id", ["mpid", "symbol", "side"], _judge_ids)
    return job.spill(SHARED_IDS).joined(results)


def _compare(
    home: Home,
    job: Job,
    sifted: list[Sifted],
    spans: list[pl.DataFrame],
    column: str,
    content: Sequence[str],
    judge: Callable[[_Search, Spill], _Verdict],
) -> list[_Verdict]:
    if not sifted:
        return []
    doubtful = unproven(spans)
    bucket_count = 1 + sum(source.rows_read for source in sifted) // (job.shard_rows * _ROWS_PER_EVENT)
    search = _Search(
        job, column, pl.DataFrame({"underlying": doubtful, "scope": name_hashes(doubtful)}), bucket_count
    )

    def buckets(search: _Search) -> list[Spill]:
        names = set(search.underlyings["underlying"])
        sources = [source for source in sifted if not names.isdisjoint(source.underlyings)]
        spills = run_tasks(home, partial(_spill_keys, search), sources)
        whole = spills[0].joined(spills[1:]) if spills else job.spill(_KEYS, "bucket")
        return [whole.only([bucket]) for bucket in whole.rows_by_group()]

    # Keys alone are cheap to read, and usually show that nothing repeats.
    scopes = set[int]().union(*run_tasks(home, _scopes_with_repeats, buckets(search)))
    repeating = search.underlyings.filter(pl.col("scope").is_in(list(scopes)))
    search = replace(search, underlyings=repeating, content=content)
    return run_tasks(home, partial(judge, search), buckets(search))


def _spill_keys(search: _Search, source: Sifted) -> Spill:
    job, hashes = search.job, Lookup(name_hashes)
    writer = SpillWriter(
        job.spill(_DIGESTS if search.content else _KEYS, "bucket"), job.shard_rows * _ROWS_PER_EVENT
    )
    of_quotes = search.column == "order_id"
    columns = {"underlying", "row", search.column, *search.content, *(("event", "type") if of_quotes else ())}
    for block in open_blocks(source.blocks):
        rows = block.read(list(columns))
        scope = hashes(rows["underlying"])
        rows = rows.with_columns(
            scope=scope,
            key=id_keys(rows["order_id"], scope) if of_quotes else pl.col("seq"),
            source=source.number,
        ).filter(
            pl.col("scope").is_in(search.underlyings["scope"].implode()), IS_QUOTE if of_quotes else True
        )
        if search.content:
            content = rows.select(
                pl.col(name).cast(EVENTS[name].dtype).to_physical() for name in search.content
            )
            rows = rows.with_columns(digest=content.hash_rows())
            if of_quotes:  # a standing id would otherwise fill one bucket
                rows = rows.unique([*_KEY, "digest"])
        elif of_quotes:
            rows = rows.filter(pl.col("key").is_first_distinct() | pl.col("key").is_last_distinct())
        writer.add(rows.with_columns(bucket=(pl.col("scope") + pl.col("key")).hash() % search.bucket_count))
    return writer.finish()


def _scopes_with_repeats(bucket: Spill) -> set[int]:
    rows = bucket.read(_KEY)
    mixed = rows["scope"] + rows["key"]
    ordered = np.sort(mixed.to_numpy())
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return set(rows["scope"].filter(mixed.is_in(pl.Series(repeated).implode())).unique())


def _conflicts(search: _Search, rows: pl.DataFrame) -> pl.DataFrame:
    """Of rows that are all distinct, those that share their key."""
    return rows.filter(pl.len().over(_KEY) > 1).join(search.underlyings, on="scope")


def _judge_seqs(search: _Search, bucket: Spill) -> tuple[int, Findings]:
    rows, findings = bucket.read(), Findings()
    distinct = rows.unique([*_KEY, "digest"], keep="first")
    findings.refuse_rows(
        "different rows of one underlying have this seq; were two exports mixed, or one edited?",
        "seq",
        search.job.located(_conflicts(search, distinct).sort("underlying", "key", "source", "row"), "key"),
    )
    return rows.height - distinct.height, findings


def _judge_ids(search: _Search, bucket: Spill) -> Spill:
    shared = _conflicts(search, bucket.read().unique([*_KEY, "digest"]))
    return spilled(search.job.spill(SHARED_IDS), shared.unique(_KEY))
