"""Rows held between passes."""

import polars as pl
import pyarrow as pa

from lto_reports.engine.spill import Spill, SpillWriter
from lto_reports.storage import open_store


def test_a_few_held_rows_do_not_keep_their_batch_in_memory(tmp_path):
    schema = pl.Schema({"underlying": pl.String, "client_ref": pl.String})
    writer = SpillWriter(Spill(open_store(tmp_path), schema), held_rows=1000)
    before_bytes = pa.total_allocated_bytes()
    references = pa.array(f"a long reference, number {number}" for number in range(100_000))
    batch_bytes = references.nbytes
    writer.add(pl.DataFrame({"client_ref": references})[[7, 70]].with_columns(underlying=pl.lit("XYZ")))
    del references

    assert pa.total_allocated_bytes() - before_bytes < batch_bytes / 10
    assert writer.finish().read()["client_ref"].to_list() == [
        "a long reference, number 7",
        "a long reference, number 70",
    ]
