"""One pass over the away quotes: check every row, and keep each market's last before each taker."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from ..home import Home
from ..inputs import Landed, Source, check_source, symbol_key
from ..inputs.doubts import Doubt
from ..inputs.findings import Findings
from ..kernels import Ints
from ..kernels.timeline import Timeline
from ..market.vocabulary import ints
from ..storage import Store
from ..tables.warehouse import KEPT_AWAY_QUOTES
from ..tasks import run_tasks
from ..warehouse import Draft, StoredFile
from .books import Books
from .lookup import Lookup, Numbering
from .spill import Spill, SpillWriter, spilled
from .survivors import Survivors, last_before_marks

_MOMENTS = pl.Schema({"all": pl.Int8(), "feed": pl.Int64(), "ts": pl.Int64()})
_QUOTE = {name: dtype for name, dtype in KEPT_AWAY_QUOTES.schema.items() if name != "book"}
_KEPT = pl.Schema({"feed": pl.Int64(), **_QUOTE, "source": pl.Int32(), "row": pl.Int64()})


@dataclass(frozen=True)
class _Job:
    scratch: Store
    shard_rows: int
    own_markets: tuple[str, ...]
    feeds: pl.DataFrame  # each wanted symbol's `key`, and its number, `feed`
    moments: Spill


@dataclass(frozen=True)
class _Thinned:
    rows_read: int
    kept: Spill
    quoted: Ints  # the feeds that have any quote
    findings: Findings


def ingest_away(
    home: Home,
    landed: Landed,
    own_markets: tuple[str, ...],
    books: Books,
    moments: pl.DataFrame,
    underlyings_by_shard: list[list[str]],
    draft: Draft,
    findings: Findings,
) -> tuple[list[StoredFile], int]:
    """One file of `KEPT_AWAY_QUOTES` for each shard, and the number of rows read."""
    # A stock can be a leg in several underlyings, so one feed of quotes may serve several books.
    in_shard_order = pl.Enum([name for names in underlyings_by_shard for name in names])
    place = pl.col("underlying").cast(in_shard_order).to_physical().rank("ordinal").cast(pl.Int64)
    symbols = books.symbols.with_columns(feed=place).with_columns(pl.col("feed").min().over("key"))
    moments = moments.select(all=0, feed=pl.lit(symbols["feed"]).gather(pl.col("book")), ts="ts")
    job = _Job(
        draft.scratch,
        home.shard_rows,
        own_markets,
        symbols.select("key", "feed").unique(),
        spilled(Spill(draft.scratch, _MOMENTS, "all"), moments.sort("feed", "ts")),
    )
    thinned = run_tasks(
        home, partial(_thin, job), list(enumerate(landed.away_quotes)), lambda item: item[1].size_bytes
    )

    rows_by_location: Counter[str] = Counter()
    for source, result in zip(landed.away_quotes, thinned, strict=True):
        findings.merge(result.findings)
        rows_by_location[source.location] += result.rows_read
    landed.check_row_counts(rows_by_location, findings)
    quoted = pl.Series(np.concatenate([[-1], *(result.quoted for result in thinned)]))
    unquoted = symbols.filter(
        "traded",
        ~pl.col("book").is_in(books.strategy_books.implode()),
        ~pl.col("feed").is_in(quoted.implode()),
    )
    findings.doubt(Doubt.NO_AWAY_QUOTES, unquoted["symbol"])

    kept = Spill(draft.scratch, _KEPT, "feed").joined(result.kept for result in thinned)
    shards = [
        symbols.filter(pl.col("underlying").is_in(names))["feed", "book"] for names in underlyings_by_shard
    ]
    work = [(number, shard, kept.only(shard["feed"].to_list())) for number, shard in enumerate(shards)]
    return run_tasks(home, partial(_store, draft), work), rows_by_location.total()


def _thin(job: _Job, numbered: tuple[int, Source]) -> _Thinned:
    number, source = numbered
    feed_count = int(job.feeds["feed"].to_numpy().max(initial=0)) + 1
    feed, ts = ints(job.moments.read(["feed", "ts"]), "feed", "ts")
    moments = Timeline(feed, ts, feed_count)
    feed_of, market_of = Lookup(partial(_feeds, job.feeds)), Numbering()
    findings, rows_read, quoted = Findings(), 0, np.zeros(feed_count, bool)
    writer = SpillWriter(Spill(job.scratch, _KEPT, "feed"), job.shard_rows)
    survivors = Survivors(writer, "ts", job.shard_rows)

    for checked in check_source(source, job.scratch, findings):
        rows = checked.rows
        rows_read += checked.rows_read
        feed, market = feed_of(rows["symbol"]), market_of(rows["market"])
        is_away = np.array([name not in job.own_markets for name in market_of.names], bool)
        wanted = np.flatnonzero((feed >= 0) & is_away.take(market))
        feed, ts = feed.take(wanted), rows["ts"].to_numpy().take(wanted)
        quoted[feed] = True

        mark = moments.before(feed, ts)
        seen = np.flatnonzero(mark < moments.starts.take(feed + 1))
        sender = market.take(wanted.take(seen))
        last = last_before_marks(mark.take(seen), sender, ts.take(seen))
        kept = rows.drop("symbol")[wanted[seen[last]]]
        survivors.add(kept.with_columns(source=number, feed=feed[seen[last]]), mark[seen[last]], sender[last])
    survivors.finish()
    return _Thinned(rows_read, writer.finish(), np.flatnonzero(quoted), findings)


def _feeds(feeds: pl.DataFrame, symbols: pl.Series) -> pl.Series:
    keys = symbols.to_frame("symbol").select(key=symbol_key(pl.col("symbol")))
    return keys.join(feeds, on="key", how="left", maintain_order="left")["feed"].fill_null(-1)


def _store(draft: Draft, work: tuple[int, pl.DataFrame, Spill]) -> StoredFile:
    number, books, kept = work
    # Of quotes with one time, the later in the table wins.
    quotes = kept.read().join(books, on="feed").sort("book", "market", "ts", "source", "row")
    return draft.write(f"quotes-{number}", quotes[KEPT_AWAY_QUOTES.names])
