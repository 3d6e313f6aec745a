"""What the ingest must keep, and refuse, however it reads the log."""

from dataclasses import replace

import pytest

from lto_reports import pipeline
from lto_reports.errors import InputError
from lto_reports.warehouse import Warehouse
from tests.support.inputs import Layout, write_home
from tests.support.scenario import build_reports, scenario, symbol

RACE = """
    0       order  R  ALD1  sell 10 @1.25
    50_000  order  W  DGW1  buy  10 @1.25  ioc
    .       trade  R  W  10
"""


@pytest.fixture(params=[Layout("parquet", row_group_rows=1), Layout("csv")], ids=["streamed", "read again"])
def run(request, tmp_path):
    """The reports of a log that is read one row at a time."""

    def run(log):
        day = write_home(tmp_path, scenario(log), request.param)
        reports = build_reports(replace(day, home=replace(day.home, shard_rows=2)))
        read_again = Warehouse(day).current("raw_events").figures["sources_read_again"]
        assert read_again == (request.param.format == "csv")
        return reports

    return run


def test_a_quote_is_a_response_though_it_is_replaced_before_anything_sees_it(run):
    rows = run(f"""{RACE}
        210_000  order  LAST  CED1  buy 1 @1.25  quote
        210_001  order  GONE  CED1  buy 0        quote
    """)["simple"]
    assert sorted(rows["response_ref"]) == ["last", "w"]


def test_a_quote_can_open_the_window_of_a_re_priced_order_long_before_it_trades(run):
    log = """
        0          order    R  ALD1  sell 5 @1.00 book_price=1.10
        1_000      reprice  R  @1.00
        1_000_000  order    Q  CED1  buy  5 @1.00  quote
        1_000_001  order    Z  CED1  buy  0        quote
        {}         order    W  DGW1  buy  5 @1.00  ioc
        .          trade    R  W  5
    """
    assert sorted(run(log.format(1_200_000))["resting"]["response_ref"]) == ["q", "w"]
    assert run(log.format(9_000_000))["resting"].is_empty()


def test_the_book_is_as_the_taker_found_it_and_not_as_at_its_trade(run):
    rows = run("""
        -9      order  OLD  ELM1  buy   1 @1.00  quote
        -8      order  BID  ELM1  buy   2 @1.00  quote
        0       order  R    ALD1  sell 10 @1.25
        50_000  order  W    DGW1  buy  10 @1.25  ioc
        .       order  NEW  ELM1  buy   3 @1.00  quote
        .       trade  R  W  10
    """)["simple"]
    assert rows["bbo_bid_size"].to_list() == [2]


def test_a_symbol_under_two_underlyings_is_refused_and_both_are_quarantined(tmp_path):
    inputs = scenario(RACE, ABC="0 order Q ELM1 buy 1 @1.00 quote", DEF=RACE)
    next(row for row in inputs.events if row["underlying"] == "ABC")["symbol"] = symbol("XYZ", "C50")
    day = write_home(tmp_path, inputs)
    with pytest.raises(InputError, match=r"row 5, column symbol, .* also belongs to another underlying"):
        pipeline.ingest_events(day)
    assert build_reports(day, quarantine=True)["simple"]["symbol"].to_list() == [symbol("DEF", "C50")]
    assert Warehouse(day).current("simple_report").quarantined == ["ABC", "XYZ"]


def test_a_leg_in_another_underlying_is_refused(tmp_path):
    inputs = scenario("strategy S buy 1 C50 sell 1 C55" + RACE.replace("@1.25", "@1.25 on=S"), ABC=RACE)
    inputs.strategies[0]["leg_symbol"] = symbol("ABC", "C50")
    with pytest.raises(InputError, match="strategies, column leg_symbol"):
        pipeline.ingest_events(write_home(tmp_path, inputs))


def test_an_old_order_in_mid_log_is_a_doubt(tmp_path):
    day = write_home(tmp_path, scenario(RACE + "-86_400_000_000_000 order OLD ELM1 buy 1 @1.00 gtc"))
    [warning] = pipeline.ingest_events(day).warnings
    assert warning == "underlyings with an order from an earlier day that does not open their log: XYZ"
