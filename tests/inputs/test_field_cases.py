"""The mapping's constants, shared columns and skipped rows, and the manual's ways in for MIAX's own cases."""

import re
from pathlib import Path

import polars as pl
import pytest

from lto_reports import pipeline
from lto_reports.delivery import deliver_day
from lto_reports.inputs.warning_kinds import WarningKind
from tests.support.inputs import Layout, write_home
from tests.support.scenario import as_text, build_reports, scenario

MANUAL = Path(__file__).parents[2] / "docs" / "mapping.md"
RACE = """
    0       order  R  ALD1  sell 10 @1.25
    {}
    50_123  order  W  DGW1  buy  20 @1.25  ioc
    .       trade  R  W  {}
"""


def mapped(root, inputs, mapping, layout=None):
    day = write_home(root, inputs, layout or Layout())
    day.home.reference.write("mapping.toml", mapping.encode())
    return day


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_constants_stand_for_columns_that_the_export_lacks(worked, suffix):
    worked.put("events", worked.typed("events").filter(type="limit").drop("origin", "type"), suffix)
    assert (
        "missing columns origin, type; mapping.toml can give other names, or a constant"
        in worked.read().message
    )
    worked.map('[events.constants]\norigin = "firm"\ntype = "limit"\ndisplayed = true')
    read = worked.read()
    assert (read.message, read.events["origin", "type"].unique().rows()) == ("", [("firm", "limit")])
    assert read.events["displayed"].value_counts(sort=True).rows() == [
        (True, read.events.height - 1),
        (False, 1),
    ]


def test_a_constant_leaves_trades_alone(worked, clean):
    worked.map('[events.constants]\ntype = "limit"\nmpid = "ALD1"')
    worked.read().assert_same_as(clean)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_one_column_can_serve_two(worked, suffix):
    worked.put("events", worked.typed("events").drop("client_ref"), suffix)
    worked.map('[events.columns]\nclient_ref = "order_id"')
    assert worked.read().event(3)["client_ref"] == "3"


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ('[events.columns]\norder_id = "client_ref"', "other members see it"),
        ('[events.constants]\norigin = "retail"', "'retail' is not one of"),
        ("[events.constants]\nqty = 1", "only a name, a code or a flag"),
        ('[away_quotes]\ngapless_seq = "engine"', "only [events] has it"),
        ('[events.skip]\nCondition = "X"', "missing column Condition"),
    ],
)
def test_a_setting_that_cannot_be_right_is_refused(worked, mapping, cause):
    worked.map(mapping)
    assert cause in worked.read().message


def test_skipped_rows_are_counted_in_the_audit_record_and_by_the_marker(worked):
    worked.append("events", "85,BUST,,1,SIMP,,2,3,,,,,,,1.25,10,,,,,", *[",HEARTBEAT" + "," * 19] * 2)
    quotes = worked.frame("away_quotes").with_columns(Condition=pl.lit("firm"))
    halted = quotes.head(1).with_columns(bid_price=pl.lit("1.24"), Condition=pl.lit("halt"))
    worked.put("away_quotes", pl.concat([quotes, halted]), ".parquet")
    (worked.landing / "_SUCCESS").write_text("events.csv 87\naway_quotes.parquet 12")
    worked.map('[events.skip]\nevent = ["BUST", "HEARTBEAT"]\n[away_quotes.skip]\nCondition = "halt"')
    simple = as_text(build_reports(worked.day)["simple"])
    assert {row["abbo_bid_price"] for row in simple if row["symbol"].startswith("SIMP")} == {"1.1500"}
    assert deliver_day(worked.day).skipped_rows == {
        "events.event = BUST": 1,
        "events.event = HEARTBEAT": 2,
        "away_quotes.Condition = halt": 1,
    }


@pytest.mark.parametrize(
    ("setting", "qty", "size"),
    [('cancel_qty = "left"', 3, 3), ('cancel_qty = "cancelled"', 3, 7), ('cancel_qty = "cancelled"', 0, 10)],
)
def test_what_a_cancels_qty_means(tmp_path, setting, qty, size):
    day = mapped(tmp_path, scenario(RACE.format(f"9 cancel R {qty}", 1)), f"[events]\n{setting}")
    assert build_reports(day)["simple"]["display_size"].to_list() == [size]


def numbered_by(scope):
    """Two engines, with two underlyings each."""
    inputs = scenario(**dict.fromkeys(("A", "B", "C", "D"), RACE.format("9 cancel R 1", 1)))
    counters = {}
    for row in inputs.events:
        key = {"underlying": row["underlying"], "engine": row["underlying"] in "AC", "exchange": None}[scope]
        row["seq"] = counters[key] = counters.get(key, 100) + 1
    return inputs


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("scope", ["underlying", "engine", "exchange"])
def test_a_gap_in_seq_is_refused_if_the_mapping_says_that_there_are_none(tmp_path, scope, shuffled):
    inputs, layout = numbered_by(scope), Layout(parts=2, shuffled=shuffled)
    mapping = f'[events]\ngapless_seq = "{scope}"\nskip.event = "beat"'
    lost = inputs.events[9]
    lost["event"] = "beat"
    inputs.events.append(inputs.events[0])
    assert not pipeline.check_day(mapped(tmp_path, inputs, mapping, layout)).damage

    inputs.events.remove(lost)
    findings = pipeline.check_day(mapped(tmp_path, inputs, mapping, layout))
    assert (
        f"value '{lost['seq'] + 1} after {lost['seq'] - 1}': rows are missing" in findings.describe_damage()
    )
    assert findings.confined == (scope == "underlying")
    assert not pipeline.check_day(mapped(tmp_path, inputs, "", layout)).damage


def test_a_file_that_cannot_be_read_is_not_also_told_as_gaps_and_unknown_ids(tmp_path):
    day = mapped(tmp_path, numbered_by("exchange"), '[events]\ngapless_seq = "exchange"')
    log = Path(day.landing.locate("events.csv"))
    events, is_order = pl.read_csv(log, infer_schema=False), pl.col("event") == "order"
    log.unlink()
    day.landing.write("events/orders.csv", events.filter(is_order).drop("underlying").write_csv().encode())
    day.landing.write("events/others.csv", events.filter(~is_order).write_csv().encode())
    findings = pipeline.check_day(day)
    assert [cause.partition(";")[0] for cause, _ in findings.damage] == ["missing column underlying"]
    assert WarningKind.UNKNOWN_CANCELS not in findings.warned_of


def test_the_manuals_mapping_for_miaxs_own_cases(tmp_path):
    inputs = scenario("""
        0       order  R  ALD1  sell  4 @1.25
        10      order  D  ELM1  buy   5 @1.20
        20      order  S  FIR1  buy   9 @1.25
        30      order  A  GNK1  sell  7 @1.24
        40      cancel A
        45      order  Q1 ELM1  sell  1 @1.40  quote  client_ref=bulk
        .       order  Q2 ELM1  sell  1 @1.40  quote  client_ref=bulk  on=C55
        50      purge  ELM1
        .       cancel Q2
        0       order  R  ALD1  sell 10 @1.25
        50_123  order  W  DGW1  buy  10 @1.25  ioc
        .       trade  R  W  10
    """)
    _, derived, settlement, _, auto_replace, _, _, purge, _, returned, _, _ = inputs.events
    derived |= {"event": "DERIVED", "origin": None}
    settlement["tif"], auto_replace["event"] = "SAO", "AUTO_REPLACE_REJECTED"
    purge["event"], returned["event"] = "SELECTIVE_PURGE", "ROUTE_RETURN"
    mapping = re.findall(r"(?s)```toml\n(.*?)```", MANUAL.read_text())[-1]
    day = mapped(tmp_path, inputs, mapping)
    [row] = as_text(build_reports(day)["simple"])
    shown = ("response_ref", "display_size", "bbo_bid_price", "bbo_ask_price")
    assert [row[name] for name in shown] == ["w", "10", "1.2000", "1.2500"]


@pytest.mark.parametrize(
    ("market", "bid"), [("emerald", ""), ("MIAX Emerald", ""), ("MIAX_EMERALD", ""), ("miax", "1.1000")]
)
def test_the_exchanges_own_market_is_left_out_under_its_id_or_name(tmp_path, market, bid):
    day = write_home(tmp_path, scenario(RACE.format(f"5 away '{market}' 1.10x5 1.30x5", 1)))
    assert [row["abbo_bid_price"] for row in as_text(build_reports(day)["simple"])] == [bid]
