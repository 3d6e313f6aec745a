"""What Spark, DuckDB, pyarrow, Athena, kdb+ and FIX engines write. Each must read as the worked day does."""

import gzip
import json

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lto_reports.holds import Hold

LEAST = -(2**63)
TIMES = pl.col("network_ts", "system_ts")


def in_seq_order(read):
    read.events = read.events.sort("seq")
    return read


@pytest.mark.parametrize("columns", [["underlying"], ["displayed"], ["event", "symbol", "side"], ["price"]])
@pytest.mark.parametrize("writer", ["duckdb", "duckdb csv", "pyarrow"])
def test_columns_that_are_only_in_the_folders_names(worked, clean, columns, writer):
    events, folder = worked.typed("events").to_arrow(), worked.path("events", ".parquet")
    worked.path("events").unlink()
    if writer == "pyarrow":
        pq.write_to_dataset(events, folder, columns)
    else:
        options = f"FORMAT {'csv' if 'csv' in writer else 'parquet'}, PARTITION_BY ({', '.join(columns)})"
        duckdb.connect().register("events", events).sql(f"COPY events TO '{folder}' ({options})")
    in_seq_order(worked.read()).assert_same_as(clean)


def test_a_folder_can_hold_a_mapped_column_and_others_are_ignored(worked, clean):
    for (hidden,), rows in worked.typed("events").group_by("displayed"):
        value = "N" if hidden is False else "__HIVE_DEFAULT_PARTITION__"
        path = worked.landing / "events" / "_day=2024-08-12" / f"Is%20Shown={value}" / "000000_0"
        path.parent.mkdir(parents=True)
        rows.drop("displayed").write_parquet(path)
    worked.path("events").unlink()
    worked.map('[events.columns]\ndisplayed = "Is Shown"')
    in_seq_order(worked.read()).assert_same_as(clean)


def test_parts_with_no_ending_beside_side_files_in_the_order_of_their_numbers(worked, clean):
    header, *rows = worked.path("away_quotes").read_bytes().splitlines(keepends=True)
    for number, row in enumerate(rows, start=5):
        worked.put("away_quotes", gzip.compress(header + row), f"/part-{number}" + ".gz" * (number % 2))
    for name in (
        "_SUCCESS",
        "_metadata",
        ".part-5.crc",
        "6b1f.csv.metadata",
        "6b1f-manifest.csv",
        "manifest",
    ):
        worked.put("away_quotes", b"\0\1s3://bucket/key", f"/{name}")
    worked.read().assert_same_as(clean)


def delta_table(worked, *commits):
    """With the parts `old`, which is wrong, and `new part`."""
    quotes = worked.typed("away_quotes")
    worked.put("away_quotes", quotes.with_columns(bid_size=999), "/old.parquet")
    worked.put("away_quotes", quotes, "/new part.parquet")
    for version, actions in enumerate(commits):
        if actions is not None:
            worked.put("away_quotes", "\n".join(map(json.dumps, actions)), f"/_delta_log/{version:020}.json")


ADD_OLD, ADD_NEW = {"add": {"path": "old.parquet"}}, {"add": {"path": "new%20part.parquet"}}
OVERWRITE = [{"remove": {"path": "old.parquet"}}, ADD_NEW]


def test_a_delta_table_is_read_through_its_log(worked, clean):
    delta_table(worked, [ADD_OLD], OVERWRITE)
    worked.read().assert_same_as(clean)


def test_a_delta_log_may_begin_at_a_checkpoint(worked, clean):
    delta_table(worked, None, None, OVERWRITE)
    checkpoint = pa.Table.from_pylist([ADD_OLD, {"add": None}])
    worked.put("away_quotes", checkpoint, f"/_delta_log/{1:020}.checkpoint.parquet")
    worked.read().assert_same_as(clean)


@pytest.mark.parametrize(
    ("commits", "cause"),
    [
        ([[ADD_OLD], None, OVERWRITE], "whose log is incomplete"),
        ([[{"add": {"path": "old.parquet", "deletionVector": {"cardinality": 1}}}]], "with deletion vectors"),
        ([[{"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}]], "with column mapping"),
        ([[{"add": {"path": "../events.csv"}}]], "whose log names a file that has not landed"),
        ([[{"add": 7}]], "whose log cannot be read"),
    ],
)
def test_a_delta_table_that_cannot_be_followed_is_refused_by_name(worked, commits, cause):
    delta_table(worked, *commits)
    assert f"away_quotes: is a Delta table {cause}" in worked.read().message


@pytest.mark.parametrize(
    ("key", "name"), [("metadata/v1.metadata.json", "Iceberg"), (".hoodie/x.commit", "Hudi")]
)
def test_other_table_formats_are_refused_by_name(worked, key, name):
    worked.put("away_quotes", worked.typed("away_quotes"), "/data.parquet")
    worked.put("away_quotes", "{}", f"/{key}")
    assert f"{name} table" in worked.read().message


def with_times_as(worked, form, zone):
    times = TIMES.cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(zone).dt.to_string(form)
    worked.put("events", worked.typed("events").with_columns(times))


@pytest.mark.parametrize(
    ("form", "zone", "is_stated"),
    [
        ("%Y%m%d-%T%.9f", "UTC", False),
        ("%Y%m%d-%T%.9f", "America/New_York", True),
        ("%Y.%m.%dD%T%.9f", "America/Chicago", True),
        ("%FD%T%.9f", "UTC", True),
        ("%Y%m%dT%H%M%S%.9fZ", "UTC", False),
        ("%Y%m%dT%H%M%S%.9f%z", "Asia/Kolkata", False),
        ("%F %T%.9f America/New_York", "America/New_York", False),
        ("%F %T%.9f US/Central", "America/Chicago", False),
        ("%F %T%.9f %Z", "America/New_York", False),
        ("%F %T%.9f %z %Z", "America/Chicago", False),
        ("%FT%T%.9f%:z[Europe/London]", "Europe/London", False),
    ],
)
def test_written_times(worked, clean, form, zone, is_stated):
    with_times_as(worked, form, zone)
    worked.map(f'[events]\ntime_zone = "{zone}"' * is_stated)
    worked.read().assert_same_as(clean)


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("%Y.%m.%dD%T%.9f", "a time without a zone"),
        *((f"%F %T%.9f {zone}", "the zone is unknown") for zone in ("EST", "CST", "Mars/Olympus")),
    ],
)
def test_a_time_whose_zone_is_in_doubt_is_refused(worked, form, cause):
    with_times_as(worked, form, "America/New_York")
    assert cause in worked.read().message


@pytest.mark.parametrize("mapping", ["", '[events]\ntime_zone = "America/New_York"'])
def test_int96_is_utc(worked, clean, mapping):
    events = worked.typed("events").with_columns(TIMES.cast(pl.Datetime("ns")))
    worked.put("events", events, ".parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    worked.map(mapping)
    worked.read().assert_same_as(clean)


STAND_INS = {
    "the least integer": pl.col(pl.Int64).fill_null(LEAST),
    "the least of 32 bits": pl.col("qty", "taker_id", "order_id").cast(pl.Int32).fill_null(-(2**31)),
    "the least integer as text": pl.col("^.*(_id|price|_ts|qty)$").cast(pl.String).fill_null(str(LEAST)),
    "the least timestamp": TIMES.fill_null(LEAST).cast(pl.Datetime("ns", "UTC")),
    "kdb's spelling": pl.col("qty", "network_ts", "book_price").cast(pl.String).fill_null("0N"),
    "NUL padding": pl.col(pl.String).fill_null("").str.pad_end(24, "\0"),
    "a zero time": TIMES.fill_null(0),
    "a market order's zero": pl.when(type="market").then(0).otherwise("price").alias("price"),
}


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize("name", STAND_INS)
def test_stand_ins_that_can_only_be_empty_cells(worked, clean, name, suffix):
    if (name, suffix) == ("the least of 32 bits", ".csv"):  # as text, an id has no width to go by
        events = worked.typed("events").with_columns(pl.col("qty").fill_null(-(2**31)))
    elif (name, suffix) == ("the least timestamp", ".csv"):
        events = worked.typed("events").with_columns(TIMES.cast(pl.String).fill_null("NaT"))
    else:
        events = worked.typed("events").with_columns(STAND_INS[name])
    worked.put("events", events, suffix)
    worked.read().assert_same_as(clean)


def test_fixed_width_binary_columns(worked, clean):
    events = worked.typed("events").with_columns(STAND_INS["NUL padding"]).to_arrow()
    fixed = [
        field.with_type(pa.binary(24)) if field.type == pa.large_string() else field
        for field in events.schema
    ]
    worked.put("events", events.cast(pa.schema(fixed)), ".parquet")
    worked.read().assert_same_as(clean)


@pytest.mark.parametrize("column", ["book_price", "display_price"])
def test_a_zero_that_could_be_a_price_waits_for_the_mapping(worked, clean, column):
    worked.put("events", worked.typed("events").with_columns(pl.col(column).fill_null(0)))
    assert f"set empty.{column} = 0 in mapping.toml" in worked.read().message
    worked.map(f"[events]\nempty.{column} = 0")
    worked.read().assert_same_as(clean)


def test_a_stand_in_is_cleared_only_where_the_cell_may_be_empty(worked, clean):
    worked.set("events", 2, qty="0")  # a withdrawal
    filled = pl.col("qty", "order_id", "taker_id").fill_null(0), pl.col("mpid").fill_null("(none)")
    worked.put("events", worked.typed("events").with_columns(*filled))
    worked.map('[events.empty]\nqty = 0\norder_id = 0\ntaker_id = 0\nmpid = ["(none)"]')
    read = worked.read()
    assert read.event(1)["qty"] == 0
    assert read.events[1:].equals(clean.events[1:])


REFS = ['a"b', 'ends"', '"begins', r"back\slash", 'all,of\\"it\n', "comma,\\"]


@pytest.mark.parametrize("shard_rows", [4, 1_000_000])
@pytest.mark.parametrize("backslashed", [True, False])
def test_quotes_in_a_members_text(worked, shard_rows, backslashed):
    def quoted(text):
        if not set(text) & set(',"\n'):
            return text
        return '"{}"'.format(
            text.replace("\\", "\\\\").replace('"', '\\"') if backslashed else text.replace('"', '""')
        )

    cells = worked.cells("events")
    for row, ref in zip((1, 2, 3, 5, 6, 7), REFS, strict=True):
        cells[row][cells[0].index("client_ref")] = ref
    worked.put("events", "".join(",".join(map(quoted, row)) + "\n" for row in cells))
    read = worked.read(shard_rows)
    assert (read.message, read.events["client_ref"].drop_nulls().head(6).to_list()) == ("", REFS)


def test_the_mapping_can_say_that_backslashes_escape(worked):
    worked.put("events", worked.path("events").read_text().replace("elm1-1,", r'"a\\,b",'))
    assert worked.read().event(1)["client_ref"] == r"a\\,b"
    worked.map('[events]\nescape = "backslash"')
    assert worked.read().event(1)["client_ref"] == r"a\,b"


@pytest.mark.parametrize("name", ["exchange", "Venue ID", "src"])
@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_market_column_under_another_name_is_held_until_it_is_mapped(worked, clean, name, suffix):
    worked.put("away_quotes", worked.typed("away_quotes").rename({"market": name}), suffix)
    [suspicion] = worked.read().findings.holds[Hold.SEVERAL_MARKETS]
    assert f"several markets in {name}: EMLD, XCBO, XISX, XNAS" in suspicion.evidence
    worked.map(f'[away_quotes.columns]\nmarket = "{name}"')
    read = worked.read()
    assert not read.findings.holds
    read.assert_same_as(clean)


@pytest.mark.parametrize("key", ["{}.csv", "venue={}/part.csv"])
def test_markets_that_only_the_files_names_show_are_held(worked, key):
    for (market,), rows in worked.frame("away_quotes").group_by("market"):
        worked.put("away_quotes", rows.drop("market"), "/" + key.format(market.lower()))
    assert list(worked.read().findings.holds) == [Hold.SEVERAL_MARKETS]


def test_a_consolidated_quote_may_name_the_market_at_each_side(worked):
    quotes = worked.frame("away_quotes").with_columns(ask_exchange="market", exchange=pl.lit("OPRA"))
    worked.put("away_quotes", quotes.rename({"market": "bid_exchange"}))
    assert not worked.read().findings.holds
