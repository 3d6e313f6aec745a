"""The first hour: `init`, its draft of the mapping, and what a home that is not ready says."""

import re
import tomllib

import polars as pl
import pytest

from lto_reports.home import Home
from lto_reports.inputs.mapping import Conventions, load_mapping
from lto_reports.inputs.reference import read_reference
from tests.inputs.days import WorkedDay
from tests.ops.homes import MONDAY, append, cli, edit, manifest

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
    assert added == {"accepted_holds.csv", "exchanges.toml", "mapping.toml.draft"}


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
