"""The first hour: `init`, its draft of the mapping, and what a home that is not ready says."""

import re
import tomllib

import polars as pl
import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.home import Home
from lto_reports.inputs.conventions import Conventions
from lto_reports.inputs.mapping import load_mapping
from lto_reports.inputs.reference import read_reference
from tests.inputs.days import WorkedDay
from tests.ops.homes import MONDAY, append, cli, edit, manifest
from tests.support.inputs import Layout, write_home
from tests.support.random_captures import with_captures, with_lettered_ids
from tests.support.random_day import random_day
from tests.support.scenario import build_reports

DAY = ("--exchange", "emerald", "--date", str(MONDAY))
THEIR_NAMES = {"seq": "SeqNo", "event": "MsgType", "network_ts": "GatewayTime", "system_ts": "Engine Time"}
THEIR_NAMES |= {"client_ref": "ClOrdID", "type": "OrdType", "qty": "Quantity", "origin": "OriginCode"}


@pytest.fixture
def worked(tmp_path):
    return WorkedDay(tmp_path / "worked")


def test_an_empty_home_and_a_mistyped_path_get_different_messages(root):
    assert "no such folder; is --home or LTO_HOME mistyped?" in cli("run", root, *DAY).stderr
    assert not root.exists()
    root.mkdir()
    assert "this home is empty" in cli("status", root).stderr


def test_the_templates_are_valid_as_they_are_and_with_their_examples(root):
    assert cli("init", root).exit_code == 0
    assert read_reference(Home.open(root)).subscribers("emerald", MONDAY) == {}
    for path in (root / "reference").glob("*.csv"):
        append(path, *re.findall(r"^#   (.*)", path.read_text(), re.MULTILINE))
    for path in (root / "reference").glob("*.toml"):
        path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text()))
    reference = read_reference(Home.open(root))
    assert reference.subscribers("emerald", MONDAY) == {"CEDAR": ("simple",)}
    assert list(reference.accepted_holds("emerald", MONDAY)) == ["classes_not_logged"]
    assert load_mapping(Home.open(root).reference)["events"].skip == {"event": ["BUST", "HEARTBEAT"]}


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_from_a_sample_to_a_delivered_day(root, worked, suffix):
    export = worked.typed("events").with_columns(
        pl.col("side").replace({"buy": "1", "sell": "2"}),
        pl.col("origin").replace({"firm": "1", "market_maker": "4"}),
        pl.col("event").replace({"order": "NEW", "trade": "FILL", "purge": "ARM"}),
    )
    sample = worked.put("events", export.rename(THEIR_NAMES), suffix)
    cli("init", root)
    said = cli("init", root, sample.rename(sample.with_stem("export"))).stdout
    assert 'what is event "ARM", in 1 of the rows?' in said

    append(root / "reference" / "members.csv", "CEDAR,CED1")
    append(root / "reference" / "subscriptions.csv", "CEDAR,emerald,simple,2024-08-12")
    sample.with_stem("export").rename(sample)
    (root / "landing" / "emerald").mkdir()
    worked.landing.rename(root / "landing" / "emerald" / str(MONDAY))
    assert "value 'ARM': unknown code" in cli("run", root, *DAY).stderr
    edit(root / "reference" / "mapping.toml", '# "ARM" = ""', '"ARM" = "purge"')
    assert cli("run", root, *DAY).exit_code == 0
    assert manifest(root)["files"][0]["rows"] == 1

    # An optional column that the sample had must not vanish unnoticed, as hidden orders would be reported.
    landed = root / "landing" / "emerald" / str(MONDAY) / sample.name
    renamed = export.rename(THEIR_NAMES | {"displayed": "Lit"})
    (renamed.write_csv if suffix == ".csv" else renamed.write_parquet)(landed)
    assert "displayed" in cli("check", root, *DAY).stderr


@pytest.mark.parametrize(
    ("column", "setting"),
    [
        (pl.col("ts") // 1000, 'time_unit = "us"'),
        (pl.col("ts") % (86_400 * 10**9), 'time_origin = "midnight"'),
        (pl.col("ts").cast(pl.Datetime("ns")), 'time_zone = "America/New_York"'),
        ((pl.col("^.*price$") * 10_000).cast(pl.Int64), "price_decimals = 4"),
    ],
)
def test_a_guess_that_could_deliver_wrong_rows_is_left_to_the_operator(root, worked, column, setting):
    cli("init", root, worked.put("away_quotes", worked.typed("away_quotes").with_columns(column)))
    assert f"# {setting}  # DECIDE" in (root / "reference" / "mapping.toml").read_text()
    assert load_mapping(Home.open(root).reference)["away_quotes"] == Conventions()


def test_nothing_that_the_operator_wrote_is_replaced(worked):
    worked.map("# mine")
    worked.put("members", worked.frame("members"), ".parquet")
    before = {path: path.read_bytes() for path in worked.reference.iterdir()}
    assert "Kept" in cli("init", worked.root, worked.path("events")).stdout
    assert {path: path.read_bytes() for path in before} == before
    added = {path.name for path in worked.reference.iterdir() if path not in before}
    assert added == {"accepted_holds.csv", "exchanges.toml", "halts.csv", "mapping.toml.draft"}


def test_a_samples_text_stays_text(root, worked):
    awkward = 'x"\n[members]\n\x1b\x7f'
    events = worked.frame("events").with_columns(
        pl.col("tif").replace({"ioc": awkward}), pl.lit(1).alias(awkward)
    )
    result = cli("init", root, worked.put("events", events, ".parquet"))
    assert "\x1b" not in result.output
    assert set(tomllib.loads((root / "reference" / "mapping.toml").read_text())) == {
        "format_version",
        "events",
    }


@pytest.mark.parametrize(
    "content", [b"", b"PAR1 and no more", b"\x1f\x8b\0", b"PK\x03\x04", b"one column\n1\n"]
)
def test_a_sample_that_is_no_table_writes_nothing(root, tmp_path, content):
    (tmp_path / "sample").write_bytes(content)
    result = cli("init", root, tmp_path / "sample")
    assert (result.exit_code, root.exists()) == (1, False)
    assert "sample: " in result.stderr


def test_a_folder_of_exports_by_kind_is_drafted_to_the_same_rows(root, tmp_path):
    inputs = with_lettered_ids(with_captures(random_day(0), 0, opening_book=True))
    day = write_home(root, inputs, Layout("csv", by_kind=True))
    expected, mapping = build_reports(day), root / "reference" / "mapping.toml"
    mapping.unlink()
    said = cli("init", root, day.landing.locate()).stdout
    assert "for you to decide" not in said
    for name, rows in build_reports(day).items():
        assert rows.equals(expected[name])


def exported(folder, **files):
    for name, text in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    return folder


def drafted(root, folder):
    said = cli("init", root, folder)
    return said, load_mapping(Home.open(root).reference)


def test_a_capture_and_a_snapshot_are_known_by_their_columns_alone(root, tmp_path):
    files = {
        "a.csv": "Time,SrcIP,Length,MPID,ClOrdID,Login\n1723471200000051234,10.0.0.1,90,CED1,7,A",
        "b.csv": "EngineTime,Class,Series,OrderId,MPID,ClOrdID,Origin,Type,TIF,Side,Price,Size",
        "notes.txt": "Exported on Monday",
    }
    said, mapping = drafted(root, exported(tmp_path / "x", **files))
    assert mapping["captures"].columns == {"network_ts": "Time", "client_ref": "ClOrdID", "session": "Login"}
    assert (mapping["opening_book"].columns["qty"], mapping["members"]) == ("Size", Conventions())
    assert re.search("Passed over .*notes.txt", said.stderr)


def test_every_part_counts_and_each_glob_fits_any_day_but_no_other_kind(root, tmp_path):
    head = "SeqNo,EngineTime,Class,Series,OrderId"
    files = {
        "engine-1/order_20240812.csv": f"{head},Side\n1,,,,1,Bid",
        "engine-2/order_20240812.csv": f"{head},Side\n1,,,,2,Offer",
        "engine-1/order_cancels_20240812.csv": f"{head}\n2,,,,1",
        "quotes/part-0.csv": f"{head}\n3,,,,1",
        "fills.csv": f"{head},TakerId\n4,,,,1,2",
    }
    said, mapping = drafted(root, exported(tmp_path / "x", **files))
    events = mapping["events"]
    assert events.codes["side"] == {"Bid": "buy", "Offer": "sell"}
    parts = (
        "engine-9/order_20250102.csv",
        "engine-9/order_cancels_20250102.csv",
        "quotes/part-7.csv",
        "fills.csv",
    )
    assert [
        (each.constants["event"], each.compose.get("order_id"))
        for each in (events.of_part(f"events/{part}") for part in parts)
    ] == [
        ("order", "O{OrderId}"),
        ("cancel", "O{OrderId}"),
        ("order", "Q{OrderId}"),
        ("trade", None),
    ]
    assert "x/fills.csv: orders and quotes count their ids apart, so what tells which" in said.stdout


def test_the_samples_replace_nothing(tmp_path):
    (tmp_path / "members.csv").write_text("mine")
    result = CliRunner().invoke(main, ["samples", str(tmp_path)])
    assert (result.exit_code, [path.name for path in tmp_path.iterdir()]) == (1, ["members.csv"])


def test_a_column_that_would_be_misread_is_a_question_and_every_unread_one_is_named(root, tmp_path):
    head = "SeqNo,EngineTime,Class,Series,OrderId"
    files = {"orders.csv": f"{head},Hidden,Desk", "cancels.csv": f"{head},LeavesQty"}
    said = cli("init", root, exported(tmp_path / "x", **files)).stdout
    assert 'does "Hidden" give displayed?' in said
    assert 'does "LeavesQty" give qty?' in said
    assert "events: LeavesQty, Hidden, Desk" in said
