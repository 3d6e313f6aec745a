import re
from pathlib import Path

import polars as pl
import pytest

from lto_reports.contract.v1 import ORIGINS
from lto_reports.inputs import survey
from lto_reports.inputs.findings import Findings

MIDNIGHT_NS = 1_723_435_200 * 10**9


def test_the_example_in_the_manual_fits_an_exchanges_own_export(worked, clean):
    manual = (Path(__file__).parents[2] / "docs" / "mapping.md").read_text(encoding="utf-8")
    worked.map(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    events = worked.typed("events").with_columns(
        (pl.col("^.*price$") * 10_000).cast(pl.Int64),
        pl.col("network_ts", "system_ts") - MIDNIGHT_NS,
        pl.col("origin").replace_strict({"firm": 1, "market_maker": 4}),
        pl.col("side").replace_strict({"buy": 1, "sell": 2}),
        pl.col("event").replace({"order": "NEW", "trade": "FILL"}),
    )
    names = {"seq": "SeqNo", "event": "MsgType", "network_ts": "GatewayTime", "client_ref": "ClOrdID"}
    worked.put("events", events.rename(names))
    worked.put("members", worked.frame("members").rename({"member_id": "Firm"}))
    worked.read().assert_same_as(clean)
    worked.put("events", events.rename(names), ".parquet")
    worked.read().assert_same_as(clean)


def test_miax_origin_codes(worked):
    worked.map('include = ["miax_origin_codes"]\n[events.codes.origin]\nP = "firm"')
    rows = {2: "0", 3: "8", 4: "1", 6: "2", 7: "4", 8: "5"}
    for row, code in rows.items():
        worked.set("events", row, origin=code)
    worked.set("events", 9, origin="p")
    worked.set("events", 10, origin="3")
    read = worked.read()
    assert [read.event(row - 1)["origin"] for row in (*rows, 9)] == [*ORIGINS, "firm"]
    assert "row 10, column origin, value '3': unknown code" in read.message


def test_an_exchanges_own_file_is_laid_over_the_shared_one(worked, clean):
    digests = [survey(worked.day, Findings()).mapping]
    worked.put("events", worked.frame("events").rename({"seq": "n", "qty": "size"}))
    worked.map('[events.columns]\nseq = "n"\nqty = "volume"')
    worked.map('[events.columns]\nqty = "lots"', "mapping.pearl.toml")
    assert "missing column qty (mapped to 'volume')" in worked.read().message
    worked.map('[events.columns]\nqty = "size"', "mapping.emerald.toml")
    worked.read().assert_same_as(clean)
    assert survey(worked.day, Findings()).mapping not in digests


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        ("[events", "not valid TOML: Expected ']'"),
        ("format_version = 2", "reads up to format 1; upgrade it"),
        ('include = ["../exchanges"]', "cannot include '../exchanges'; this release ships miax_origin_codes"),
        ('time_unit = "us"', "'time_unit' is not a table; settings go under [events]"),
        ("events = 1", "[events] : Input should be a valid dictionary"),
        ('[events]\ntime_units = "us"', "[events] time_units: Extra inputs are not permitted"),
        ('[events]\ntime_zone = "Eastern"', "'Eastern' is not a zone"),
        ('[events]\ntime_origin = "midnight"', "midnight needs a time_zone"),
        ('[events]\nencoding = "rot13"', "'rot13' is not an encoding"),
        ('[events.columns]\nSeqNo = "seq"', "has no column 'SeqNo'; its columns are seq, event"),
        ('[events.columns]\nqty = "Price"', "price and qty would both be read from one column"),
        ('[events.codes.side]\n1 = "bid"', "codes.side.1: 'bid' is not one of buy, sell"),
        ('[events.codes.qty]\n1 = "2"', "codes.qty: the column holds no codes"),
    ],
)
def test_a_mistaken_mapping_is_the_only_thing_blamed(worked, toml, expected):
    worked.map(toml)
    [line] = worked.read().message.splitlines()
    assert line.startswith(f"{worked.reference / 'mapping.toml'}: ")
    assert expected in line
