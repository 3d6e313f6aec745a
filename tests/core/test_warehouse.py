import json
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest

from lto_reports import pipeline, warehouse
from lto_reports.errors import InputError, WarehouseError
from lto_reports.warehouse import Warehouse
from tests.support.inputs import Layout, write_home
from tests.support.scenario import build_reports, scenario

RACE = """
    0       order  R  ALD1  sell 10 @1.25
    50_000  order  W  DGW1  buy  10 @1.25  ioc
    .       trade  R  W  10
"""


def stored_files(day):
    return {entry.key for entry in Warehouse(day).store.files()}


def test_an_asset_older_than_its_upstream_is_refused(tmp_path):
    day = write_home(tmp_path, scenario(RACE))
    build_reports(day)
    pipeline.ingest_events(day)
    assert Warehouse(day).current("simple_report").figures["rows"] == 1  # the same inputs again

    write_home(tmp_path, scenario(RACE + "51_000 order L CED1 buy 1 @1.25 ioc"))
    pipeline.ingest_events(day)
    with pytest.raises(WarehouseError, match="older than its raw_events"):
        pipeline.build_report(day, "simple")


def test_away_quotes_are_not_taken_from_another_landing_than_the_events(tmp_path):
    day = write_home(tmp_path, scenario(RACE))
    pipeline.ingest_events(day)
    write_home(tmp_path, scenario("-1 away XCBO 1.15x20 1.30x15" + RACE))
    with pytest.raises(WarehouseError, match="landed again"):
        pipeline.ingest_away_quotes(day)


def test_a_refused_day_and_a_check_leave_the_warehouse_as_it_was(tmp_path):
    day = write_home(tmp_path, scenario(RACE))
    build_reports(day)
    before = stored_files(day)
    assert not [key for key in before if "scratch" in key]
    assert not pipeline.check_day(day).damage
    write_home(tmp_path, scenario(RACE + ". trade R W 1"))
    with pytest.raises(InputError):
        pipeline.ingest_events(day)
    assert stored_files(day) == before


def test_a_replaced_build_is_kept_for_a_while_and_then_deleted(tmp_path, monkeypatch):
    day = write_home(tmp_path, scenario(RACE))
    first = pipeline.ingest_events(day).files["events-0"]
    pipeline.ingest_events(day)
    assert Warehouse(day).read(first).height == 3
    monkeypatch.setattr(warehouse, "KEEP_REPLACED", timedelta(minutes=-1))
    last = pipeline.ingest_events(day)
    assert stored_files(day) == {"raw_events.json", *(file.key for file in last.files.values())}


def test_a_newer_format_is_refused_in_words(tmp_path):
    day = write_home(tmp_path, scenario(RACE))
    pipeline.ingest_events(day)
    Warehouse(day).store.write("raw_events.json", json.dumps({"format_version": 3}).encode())
    with pytest.raises(WarehouseError, match=r"in format 3, but .* reads up to format 2"):
        pipeline.match_windows(day)


@pytest.mark.parametrize("shuffled", [False, True])
def test_quotes_that_only_stood_on_the_book_are_not_stored(tmp_path, shuffled):
    def updates(start):
        return "".join(
            f"{start + n} order Q{start + n} ELM1 buy {n} @1.00 quote on={series}\n"
            f"{start + n} away XCBO 1.00x{n} 1.50x{n} on={series}\n"
            for n, series in zip(range(1, 201), ["P45", "C50"] * 100, strict=True)
        )

    inputs = scenario(updates(-1000) + RACE + updates(1_000_000))
    day = write_home(tmp_path, inputs, Layout("parquet", shuffled=shuffled, row_group_rows=50))
    day = replace(day, home=replace(day.home, shard_rows=250))  # several batches
    row = build_reports(day)["simple"].row(0, named=True)
    assert (row["bbo_bid_size"], row["abbo_bid_size"]) == (200, 200)
    stored = Warehouse(day)
    events = stored.read(stored.current("raw_events").files["events-0"])
    assert events.filter(pl.col("event") == "order")["qty"].to_list() == [10, 10]
    assert stored.current("away_quotes").figures == {"rows": 1, "landed_rows": 400}
