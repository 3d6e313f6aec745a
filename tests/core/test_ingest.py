"""What the ingest must keep, and refuse, however it reads the log."""

from dataclasses import replace

import pytest

from lto_reports import pipeline
from lto_reports.budget import RowBudget
from lto_reports.engine.ingest import log as events
from lto_reports.engine.ingest import sorting
from lto_reports.errors import InputError
from lto_reports.inputs import sources
from lto_reports.warehouse import Warehouse
from tests.support.inputs import Layout, write_home
from tests.support.scenario import as_text, build_reports, scenario, symbol

RACE = """
    0       order  R  ALD1  sell 10 @1.25
    50_000  order  W  DGW1  buy  10 @1.25  ioc
    .       trade  R  W  10
"""


def in_small_batches(day):
    return replace(day, home=replace(day.home, shard_rows=2))


def figures(day):
    return Warehouse(day).current("raw_events").figures


@pytest.fixture(
    params=[Layout("parquet", row_group_rows=1), Layout(shuffled=True)], ids=["in order", "sorted"]
)
def run(request, tmp_path, monkeypatch):
    """The reports of a log that is read one row at a time."""
    monkeypatch.setattr(RowBudget, "LEAST_DISPLACED", 0 if request.param.shuffled else 1)

    def run(log):
        day = write_home(tmp_path, scenario(log), request.param)
        reports = build_reports(in_small_batches(day))
        assert figures(day)["streams_sorted"] == request.param.shuffled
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


def test_a_symbol_under_two_underlyings_is_refused_and_its_real_class_is_quarantined(tmp_path):
    inputs = scenario(RACE, ABC="0 order Q ELM1 buy 1 @1.00 quote", DEF=RACE)
    next(row for row in inputs.events if row["underlying"] == "ABC")["symbol"] = symbol("XYZ", "C50")
    day = write_home(tmp_path, inputs)
    with pytest.raises(InputError, match=r"row 5, column symbol, .* also belongs to another underlying"):
        pipeline.ingest_events(day)
    assert build_reports(day, quarantine=True)["simple"]["symbol"].to_list() == [symbol("DEF", "C50")]
    assert Warehouse(day).current("simple_report").quarantined == ["XYZ"]


def test_a_leg_in_another_underlying_is_refused(tmp_path):
    inputs = scenario("strategy S buy 1 C50 sell 1 C55" + RACE.replace("@1.25", "@1.25 on=S"), ABC=RACE)
    inputs.strategies[0]["leg_symbol"] = symbol("ABC", "C50")
    with pytest.raises(InputError, match="strategies, column leg_symbol"):
        pipeline.ingest_events(write_home(tmp_path, inputs))


def test_strategy_ids_that_differ_only_in_their_spaces_are_refused_and_not_run_together(tmp_path):
    inputs = scenario(RACE)
    for spaces in range(4):
        legs = " ".join(f"buy 1 C{100 * spaces + leg + 1}" for leg in range(13))
        more = scenario(f"strategy S {legs} \n 90_000 order C{spaces} ELM1 buy 1 @1.00 on=S")
        name = f"S{' ' * spaces}271217C00050000"  # as if it were a series, whose padding does not count
        inputs.strategies += [leg | {"strategy": name} for leg in more.strategies]
        inputs.events += [row | {"seq": 10 + spaces, "symbol": name} for row in more.events]
    with pytest.raises(InputError, match=r"row \d+, column strategy, .* only in its spaces"):
        pipeline.ingest_events(write_home(tmp_path, inputs))


def test_responses_that_no_subscriber_sent_are_not_matched_with_each_order_swept(tmp_path):
    swept = range(100)
    log = [f"{number} order R{number} ALD1 sell 1 @1.25" for number in swept]
    log += ["50_000 order W DGW1 buy 100 @1.25 ioc", *(f". trade R{number} W 1" for number in swept)]
    log += [f"{60_000 + number} order L{number} GNK1 buy 1 @1.25 ioc" for number in swept]
    inputs = scenario("\n".join(log))
    inputs.subscriptions = [row for row in inputs.subscriptions if row["member_id"] != "GINKGO"]
    day = write_home(tmp_path, inputs)
    assert build_reports(day)["simple"].height == len(swept)
    assert Warehouse(day).current("window_matches").figures["rows"] == len(swept)


def test_an_old_order_in_mid_log_is_a_warning(tmp_path):
    day = write_home(tmp_path, scenario(RACE + "-86_400_000_000_000 order OLD ELM1 buy 1 @1.00 gtc"))
    [warning] = pipeline.ingest_events(day).warnings
    assert warning == "underlyings with an order from an earlier day that does not open their log: XYZ"


def numbered(log):
    """The log with ids that rise, as an engine's do."""
    inputs, numbers = scenario(log), {}
    for row in inputs.events:
        for column in {"order_id", "taker_id"} & set(row):
            row[column] = numbers.setdefault(row[column], str(len(numbers) + 1))
    return inputs


def test_an_order_that_rests_and_takes_later_has_the_book_that_it_found(tmp_path):
    log = """
        -9      order    Q  ELM1  buy   3 @1.20  quote
        0       order    R  ALD1  sell 10 @1.10  book_price=1.25
        50_000  order    W  DGW1  buy  10 @1.10
        60_000  order    P  ELM1  buy   7 @1.21  quote
        70_000  reprice  R  @1.10
        .       trade    R  W  10
    """
    day = write_home(tmp_path, numbered(log))
    [row] = as_text(build_reports(day)["simple"])
    assert (row["bbo_bid_price"], row["bbo_bid_size"], row["display_price"]) == ("1.2000", "3", "1.2500")
    assert figures(day)["sources_read_again"] == 0


def test_files_that_share_an_underlying_only_between_their_ends_are_one_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_FIRST_ROWS", 1)
    quotes = "0 order P ELM1 buy 1 @1.00 quote \n 900_000 order Q ELM1 buy 2 @1.00 quote"
    inputs = scenario(RACE, ABC=quotes, DEF=quotes)
    inputs.events = [inputs.events[row] for row in (3, 0, 4, 5, 1, 2, 6)]
    day = write_home(tmp_path, inputs, Layout("parquet", parts=2, by_engine=False, row_group_rows=1))
    assert build_reports(day)["simple"]["execution_size"].to_list() == [10]
    assert [figures(day)[name] for name in ("streams", "streams_sorted", "sources_read_again")] == [1, 0, 2]


def test_many_small_files_share_a_few_streams(tmp_path, monkeypatch):
    monkeypatch.setattr(events, "MOST_STREAMS", 2)
    day = write_home(tmp_path, scenario(**dict.fromkeys("ABCDE", RACE)), Layout("parquet", parts=5))
    assert build_reports(day)["simple"].height == 5
    assert (figures(day)["streams"], figures(day)["streams_sorted"]) == (2, 0)


def test_more_runs_than_one_merge_takes_are_merged_in_stages(tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "MOST_RUNS_MERGED", 2)
    monkeypatch.setattr(RowBudget, "LEAST_DISPLACED", 0)
    inputs = scenario("".join(f"{n - 99} order Q{n} ELM1 buy {n} @1.00 quote\n" for n in range(1, 41)) + RACE)
    inputs.events += inputs.events[::10]
    day = write_home(tmp_path, inputs, Layout("parquet", shuffled=True, row_group_rows=4))
    assert build_reports(in_small_batches(day))["simple"]["bbo_bid_size"].to_list() == [40]
    assert (figures(day)["repeated_rows"], figures(day)["streams_sorted"]) == (5, 1)


@pytest.mark.parametrize(
    ("again", "differs"),
    [("sell 1 @2.00", True), ("buy 1 @1.00 on=C55", True), ("buy 2 @1.01", False)],
    ids=["other side", "other symbol", "the same"],
)
@pytest.mark.parametrize("has_left", [False, True])
def test_an_id_can_be_used_for_something_else_only_after_its_order_has_left(
    tmp_path, again, differs, has_left
):
    is_refused = differs and not has_left
    log = f"""
        -9         order   A  ELM1  buy 2 @1.00
        -8         cancel  A  {2 if has_left else 1} {RACE}
        9_000_000  order   A  ELM1  {again}
    """
    damage = pipeline.check_day(in_small_batches(write_home(tmp_path, numbered(log)))).damage
    found = [(cause.split(";")[0], each.examples[0].row) for (cause, _), each in damage.items()]
    assert found == [("an order repeats the id of one on another symbol or side", 7)] * is_refused


def test_a_trade_with_an_order_that_was_forgotten_says_that_it_had_left(tmp_path):
    log = "0 order R ALD1 sell 10 @1.25 \n 1 cancel R \n 2 order W DGW1 buy 10 @1.25 ioc \n . trade R W 10"
    with pytest.raises(InputError, match=r"row 5, column order_id, value '1': .* not on the book"):
        pipeline.ingest_events(write_home(tmp_path, numbered(log)))


def test_a_trade_with_no_resting_order_is_not_taken_to_name_one(tmp_path):
    inputs = scenario(
        "strategy S buy 1 C50 sell 1 C55" + RACE.replace("ioc", "ioc on=S") + ". trade - W 10 @1 on=S"
    )
    inputs.events[-1]["order_id"] = "NULL"
    assert not pipeline.check_day(write_home(tmp_path, inputs)).damage
