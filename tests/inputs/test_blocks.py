"""Sources and blocks: the units that are sent to workers and read twice."""

import gzip
import pickle
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from lto_reports.errors import InputError
from lto_reports.inputs import check_source, open_blocks, survey
from lto_reports.inputs.findings import Findings
from lto_reports.storage import open_store
from tests.inputs.days import read_day


def check_events(worked, shard_rows):
    """The sources, the batches, and how many of those were copied."""
    day = replace(worked.day, home=replace(worked.day.home, shard_rows=shard_rows))
    scratch, sources = open_store(worked.root / "scratch"), survey(day, Findings()).events
    sent = pickle.loads(pickle.dumps(sources))
    batches = [batch for source in sent for batch in check_source(source, scratch, Findings())]
    assert not scratch.files(), "rows that nobody keeps need no copy"
    for batch in batches:
        batch.keep()
    return sources, batches, len(scratch.files())


@pytest.mark.parametrize(("row_group_size", "copies"), [(10, 0), (None, 3)], ids=["parquet", "csv"])
def test_any_rows_and_columns_read_back(worked, row_group_size, copies):
    if row_group_size:
        worked.put(
            "events", worked.typed("events").drop("passive"), ".parquet", row_group_size=row_group_size
        )
    _, batches, copied = check_events(worked, shard_rows=64)
    assert copied == copies
    blocks = pickle.loads(pickle.dumps([batch.keep() for batch in batches]))
    for batch, reader in zip(batches, open_blocks(blocks), strict=True):
        last = batch.rows.height - 1
        for positions in ([], [1], [0, last], [last, 3, 3, 12, 0], range(last + 1)):
            for columns in (batch.rows.columns, ["row"], ["passive"], ["taker_id", "symbol"]):
                wanted = np.array(positions, np.uint32)
                assert_frame_equal(reader.read(columns, wanted), batch.rows[columns][wanted])


def test_a_parquet_file_is_split_by_row_groups(worked):
    worked.put("events", worked.typed("events"), ".parquet", row_group_size=2)
    sources, batches, copied = check_events(worked, shard_rows=4)
    assert (len(sources), copied) == (6, 0)
    assert [batch.rows["row"].to_list() for batch in batches] == [[n, n + 1] for n in range(1, 85, 2)]


def test_a_huge_row_group_is_streamed_and_copied(worked, clean):
    worked.put("events", worked.typed("events"), ".parquet")
    _, batches, copied = check_events(worked, shard_rows=40)
    assert ([batch.rows.height for batch in batches], copied) == ([20, 20, 20, 20, 4], 5)
    worked.read(shard_rows=40).assert_same_as(clean)


def test_only_a_batch_with_damage_is_copied(worked):
    events = worked.typed("events").with_columns(qty=pl.when(pl.col("seq") != 30).then("qty"))
    worked.put("events", events, ".parquet", row_group_size=21)
    _, batches, copied = check_events(worked, shard_rows=42)
    assert copied == 1
    assert [(batch.rows_read, batch.keep().rows) for batch in batches] == [
        (21, 21),
        (21, 20),
        (21, 21),
        (21, 21),
    ]
    assert pl.concat(batch.refused for batch in batches).rows() == [("LINE", "23")]


def test_a_file_replaced_between_the_two_reads(worked):
    events = worked.typed("events")
    path = worked.put("events", events, ".parquet", row_group_size=42)
    _, batches, _ = check_events(worked, shard_rows=84)
    worked.put("events", events.head(50), ".parquet")
    with pytest.raises(InputError, match=f"{path}: changed while the day was read"):
        [reader.read(["seq"]) for reader in open_blocks(batch.keep() for batch in batches)]


def test_landing_and_reference_on_s3(worked, clean, s3_bucket):
    worked.put("events", worked.typed("events"), "/engine-1.parquet", row_group_size=10)
    worked.put("away_quotes", gzip.compress(worked.path("away_quotes").read_bytes()), ".csv.gz")
    folder, bucket = open_store(worked.root), open_store(s3_bucket)
    for entry in folder.files():
        bucket.write(entry.key, folder.read(entry.key))
    home = replace(worked.day.home, landing=bucket / "landing", reference=bucket / "reference")
    read_day(replace(worked.day, home=home), worked.root).assert_same_as(clean)
