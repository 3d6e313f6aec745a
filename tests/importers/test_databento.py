import gzip
from datetime import UTC, date, datetime

import databento_dbn as dbn
import polars as pl
import pyarrow as pa
import pytest

from lto_reports.errors import InputError
from lto_reports.sample_data.importers import transcript
from tests.support.foreign_files import (
    PUBLISH_LAG_NS,
    START_NS,
    dbn_as_csv,
    dbn_file,
    imported,
    landed_events,
    story,
)
from tests.support.scenario import build_reports

RACE = """
    0     A A 1 100.25 5
    50000 T B 2 100.25 5
    50000 F A 1 100.25 5
    50000 C A 1 100.25 5
    51234 A B 3 100.25 2
"""
STORIES = {
    "a smaller size keeps its place, and any other change is a new order": (
        """0 A B 1 10 9
           1 M B 1 10 7
           2 C B 1 10 3
           3 M B 1 10 8
           4 M B 1 9.5 8
           5 C B 1 9.5 8
           6 C B 7 9.5 8""",
        "order 1 buy 9 @10; cancel 1 2; cancel 1 3; order 1 buy 8 @10; order 1 buy 8 @9.5; cancel 1",
    ),
    "a sweep is one order, for what it took and what it left resting": (
        """0 A A 1 10 1
           1 A A 2 11 2
           5 T B 3 10 1
           5 F A 1 10 1
           5 T B 3 11 2
           5 F A 2 11 2
           5 A B 3 12 4
           5 C A 1 10 1
           5 C A 2 11 2""",
        "order 1 sell 1 @10; order 2 sell 2 @11; order 3 buy 7 @12; trade 1 by 3 1 @10; trade 2 by 3 2 @11",
    ),
    "a resting order that is moved across the spread takes": (
        """0 A A 1 10 5
           1 A B 2 9 2
           5 T B 2 10 2
           5 F B 2 10 2
           5 F A 1 10 2
           5 C B 2 9 2
           5 M A 1 10 3""",
        "order 1 sell 5 @10; order 2 buy 2 @9; order 2 buy 2 @10 ioc; trade 1 by 2 2 @10",
    ),
    "a venue that names no taker, and cancels each fill on its own": (
        """0 A A 1 10 1
           1 A A 2 10 5
           5 T B 0 10 1
           5 F A 1 10 1
           5 C A 1 10 1
           5 T B 0 10 2
           5 F A 2 10 2
           5 C A 2 10 2
           9 T B 0 10 3
           9 F A 2 10 3
           9 C A 2 10 3
           9 A B 7 10 4""",
        "order 1 sell 1 @10; order 2 sell 5 @10; order x3 buy 3 @10 ioc; trade 1 by x3 1 @10; "
        "trade 2 by x3 2 @10; order 7 buy 7 @10; trade 2 by 7 3 @10",
    ),
    "a stop that a taker sets off trades with what the taker left": (
        """0 A A 1 10 1
           5 T B 2 10 1
           5 F A 1 10 1
           5 T A 3 10 2
           5 F B 2 10 2
           5 C A 1 10 1""",
        "order 1 sell 1 @10; order 2 buy 3 @10; trade 1 by 2 1 @10; order 3 sell 2 @10 ioc; "
        "trade 2 by 3 2 @10",
    ),
    "an iceberg's reserve is hidden, and its next slice is a new order": (
        """0 A A 1 10 2
           5 T B 2 10 3
           5 F A 1 10 3
           5 M A 1 10 1""",
        "order 1 sell 2 @10; order 2 buy 3 @10 ioc; trade 1 by 2 2 @10; order x4 sell 1 @10 hidden passive; "
        "trade x4 by 2 1 @10; order 1 sell 1 @10 passive",
    ),
    "orders that cross before the opening are passive, and meet in an auction": (
        """0 A A 1 10 5
           1 A B 2 11 3 last
           2 A B 3 - 3
           5 T N 0 10.5 3
           5 F N 1 10.5 3
           5 F N 2 10.5 3
           5 C B 2 11 3
           5 M A 1 10 2
           7 A B 4 9 1 last""",
        "order 1 sell 5 @10; order 2 buy 3 @11 passive; trade 1 3 @10.5 auction; trade 2 3 @10.5 auction; "
        "order 4 buy 1 @9",
    ),
    "an order that cancels its firm's own, rather than trade with it, could have taken": (
        """0 A A 1 10 5 last
           1 A B 2 10 3
           1 C A 1 10 5 last""",
        "order 1 sell 5 @10; order 2 buy 3 @10; cancel 1",
    ),
    "a trade with no side belongs to the sweep around it": (
        """0 A A 1 10 1
           1 A A 2 11 2
           5 T N 0 9.5 4
           5 T B 0 10 1
           5 F A 1 10 1
           5 C A 1 10 1
           5 T N 0 10.5 3
           5 T B 0 11 1
           5 F N 2 11 1
           5 T N 0 11 1
           5 F N 2 11 1
           5 C A 2 11 2""",
        "order 1 sell 1 @10; order 2 sell 2 @11; order x3 buy 10 @11 ioc; order x4 sell 4 @9.5 hidden "
        "passive; "
        "trade x4 by x3 4 @9.5; trade 1 by x3 1 @10; order x7 sell 3 @10.5 hidden passive; "
        "trade x7 by x3 3 @10.5; trade 2 by x3 1 @11; trade 2 by x3 1 @11",
    ),
    "the last flag can come on a record of its own": (
        """0 A A 1 10 5
           0 N N 0 - 0 last
           1 A B 2 11 3
           1 A B 1 5 1 on=2 last
           1 N N 0 - 0 last""",
        "order 1 sell 5 @10; order 1 buy 1 @5; order 2 buy 3 @11 passive",
    ),
    "a second snapshot clears the first, with nothing between them": (
        """-90000000000000 R N 0 - 0 snapshot
           -90000000000000 A B 1 9 5 snapshot
           -90000000000000 A B 2 8 5 snapshot last
           0 R N 0 - 0 snapshot
           -90000000000000 A B 2 8 5 snapshot last
           0 R N 0 - 0 snapshot
           9 A A 3 10 5""",
        "order 1 buy 5 @9 gtc passive; order 2 buy 5 @8 gtc passive; cancel 1; cancel 2; order 3 sell 5 @10",
    ),
    "a later snapshot only mends the book, and a clear empties it": (
        """-90000000000000 R N 0 - 0 snapshot
           -90000000000000 A B 1 9 5 snapshot
           -80000000000000 A B 2 8 5 snapshot
           0 A A 3 10 5
           0 R N 0 - 0 snapshot
           -90000000000000 A B 1 9 5 snapshot
           0 A A 3 10 4 snapshot
           -90000000000000 A A 4 11 1 snapshot
           9000 R N 0 - 0""",
        "order 1 buy 5 @9 gtc passive; order 2 buy 5 @8 gtc passive; order 3 sell 5 @10; cancel 3 1; "
        "order 4 sell 1 @11 passive; cancel 2; cancel 1; cancel 3; cancel 4",
    ),
}


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


@pytest.mark.parametrize("name", STORIES)
def test_records_become_events(tmp_path, name):
    records, events = STORIES[name]
    assert story(imported(tmp_path, dbn_file(records)).day) == events.split("; ")


@pytest.mark.parametrize("pretty", [True, False])
@pytest.mark.parametrize("name", STORIES)
def test_the_csv_export_gives_the_same_log(tmp_path, name, pretty):
    content = dbn_file(STORIES[name][0])
    export = dbn_as_csv(content, pretty_px=pretty, pretty_ts=pretty, map_symbols=True)
    from_dbn = landed_events(imported(tmp_path, content).day)
    assert landed_events(imported(tmp_path, zstd(export), replace=True).day).equals(from_dbn)


def test_a_spread_with_negative_prices_is_a_strategy(tmp_path):
    spread = "".join(f"{line} on=2\n" for line in RACE.replace("100.25", "-0.25").strip().splitlines())
    reports = build_reports(imported(tmp_path, dbn_file(RACE + spread)).day)
    assert set(reports["simple"]["symbol"]) == {"ESU4"}
    assert reports["complex"].select("symbol", pl.col("display_price").cast(str)).unique().rows() == [
        ("NQU4", "-0.2500")
    ]


def test_a_daily_file_lands_on_its_own_session(tmp_path):
    midnight_ns = int(datetime(2024, 8, 13, tzinfo=UTC).timestamp()) * 10**9
    content = dbn_file(f"7 A A 1 10 5\n{20 * 3_600 * 10**9} C A 1 10 5", start_ns=midnight_ns)
    assert imported(tmp_path, content).day.trade_date == date(2024, 8, 13)


def test_own_orders_get_a_report_and_all_others_are_one_anonymous_firm(tmp_path):
    own = tmp_path / "mine.csv"
    own.write_text("Order ID;Client Ref\n3;late-one\n99;elsewhere", encoding="utf-8-sig")
    result = imported(tmp_path, zstd(dbn_file(RACE)), own_orders=own, member_id="ACME")
    assert result.subscribers == ["ACME"]
    assert "1 of your 2 orders are in the data." in result.notes
    rows = build_reports(result.day)["simple"]
    assert rows.select("symbol", "member_id", "response_ref", "response_delta_ns", "affiliate").rows() == [
        ("ESU4", "ACME", "late-one", 1_234, "N")
    ]
    assert rows["resting_time"].dt.epoch("ns").to_list() == [START_NS + PUBLISH_LAG_NS]
    assert str(rows["display_price"][0]) == "100.2500"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("order_id\n99\n", "none of its order ids is in the data"),
        ("order_id\nabc\n", "row 2, column order_id, value 'abc': not a whole number"),
        ("order_id,client_ref\n3,a\n3,b\n", "row 3.*listed twice"),
        ("order_id\n", "lists no orders"),
    ],
)
def test_a_bad_table_of_own_orders_is_refused(tmp_path, table, cause):
    (tmp_path / "mine.csv").write_text(table)
    with pytest.raises(InputError, match=f"mine.csv.*{cause}"):
        imported(tmp_path, dbn_file(RACE), own_orders=tmp_path / "mine.csv")


def test_instruments_are_kept_apart_through_files_and_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(transcript, "ROWS_PER_PART", 2)
    first = dbn_file("0 A A 1 10 5\n1 A A 1 20 7 on=2\n2 A A 1 30 1 on=3 gap")
    second = dbn_file("5 T B 2 10 5\n5 C A 1 20 7 on=2\n5 F A 1 10 5\n5 C A 1 10 5")
    result = imported(tmp_path, first, gzip.compress(second))
    assert sorted(landed_events(result.day).select("underlying", "event").rows()) == [
        ("3", "order"),
        *(("ESU4", event) for event in ("order", "order", "trade")),
        *(("NQU4", event) for event in ("cancel", "order")),
    ]
    assert any(note.startswith("1 × records after a gap") for note in result.notes)
    with pytest.raises(InputError, match="give the files in time order"):
        imported(tmp_path, second, first)


def test_fine_prices_are_multiplied_and_never_rounded(tmp_path):
    content = dbn_file("0 A A 1 110.015625 5")
    with pytest.raises(InputError, match=r"record 1: the price 110\.015625 .* --multiply-prices 100 "):
        imported(tmp_path, content)
    assert story(imported(tmp_path, content, price_multiplier=100).day) == ["order 1 sell 5 @11001.5625"]


BAD_FILES = {
    "cut in a record": (dbn_file(RACE)[:-9], "cut short"),
    "cut in the header": (dbn_file(RACE)[:40], "cut short"),
    "cut while packed": (zstd(dbn_file(RACE))[:-9], "cut short"),
    "a newer version": (b"DBN\x63" + dbn_file(RACE)[4:], "not readable as DBN.*version"),
    "a record of the wrong length": (
        dbn_file(RACE)[:-56] + b"\x0b" + dbn_file(RACE)[-55:],
        "not readable as DBN",
    ),
    "another schema": (dbn_file(RACE, schema=dbn.Schema.TRADES), "schema is trades"),
    "top of book": (dbn_file("0 A A 0 10 5 top"), "price levels, not single orders"),
    "two venues": (dbn_file("0 A A 1 10 5\n1 A A 2 10 5 venue=2"), "record 2: .* second venue"),
    "only a snapshot": (dbn_file("0 A A 1 10 5 snapshot"), "no orders were sent"),
    "a CSV cut in a row": (dbn_as_csv(dbn_file(RACE))[:-40], "row 6: not a whole mbo record"),
    "a CSV of another schema": (b"ts_recv,ts_event,rtype,publisher_id,instrument_id,price\n", "only the mbo"),
    "empty": (b"", "neither a Databento DBN or CSV file nor"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_is_refused_in_plain_words_and_nothing_lands(tmp_path, name):
    content, cause = BAD_FILES[name]
    with pytest.raises(InputError, match=f"source-0: .*{cause}"):
        imported(tmp_path, content)
    assert not (tmp_path / "home").exists()
