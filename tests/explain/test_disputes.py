"""For a dispute: an earlier revision, every message with a reference, and the rows behind a cell."""

import re
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from lto_reports.delivery import deliver_day
from lto_reports.engine.shards.stored import StoredDay
from lto_reports.home import Day
from lto_reports.inputs.reference import read_reference
from lto_reports.operations.explain import Fact, explain
from lto_reports.operations.explain.trace import trace_rows
from tests.explain.test_explain import RACES, built
from tests.explain.test_scope import with_one_reference
from tests.ops.homes import cli, edit
from tests.support.inputs import read_csv
from tests.support.random_day import random_day
from tests.support.scenario import TRADE_DATE, build_reports, scenario, worked_home


def ask(root, ref, *options, status=0, member="cedar"):
    result = cli(
        "explain",
        root,
        "--exchange",
        "emerald",
        "--date",
        TRADE_DATE,
        "--member",
        member,
        "--ref",
        ref,
        *options,
    )
    assert result.exit_code == status, result.stderr
    return result.stderr if status else result.stdout


@pytest.fixture
def restated(tmp_path):
    """CEDAR's miss is 1,234 ns in revision 1, and 1,243 ns in revision 2."""
    day = Day(worked_home(tmp_path), "emerald", TRADE_DATE)
    for time in ("051234", "051243"):
        edit(Path(day.landing.locate("events.csv")), "051234", time)
        build_reports(day)
        deliver_day(day)
    return tmp_path


@pytest.mark.quick
def test_an_earlier_revision_is_explained_from_its_own_files(restated):
    earlier = ask(restated, "ced1-4", "--revision", 1)
    assert earlier.startswith(
        "emerald 2024-08-12, revision 1\n\nRows with the reference ced1-4:\n\nReported in"
    )
    assert "1,234 ns after the first response" in earlier
    assert ("Revision 2 has replaced it" in earlier, "1,243" in earlier) == (True, False)
    assert ask(restated, "ced1-4", "--revision", 2).replace(", revision 2", "") == ask(restated, "ced1-4")
    assert "no row of this revision has a message with this reference" in ask(
        restated, "dgw1-3", "--revision", 1
    )
    assert "was sent no revision 3 of emerald 2024-08-12, only 1, 2" in ask(
        restated, "x", "--revision", 3, status=1
    )

    shutil.rmtree(restated / "warehouse")
    assert "1,243 ns after the first response" in ask(restated, "ced1-4", "--revision", 2)
    [file] = restated.glob("outbox/CEDAR/*/*/*simple*r1.parquet")
    shutil.copy(file.with_name(file.name.replace("r1", "r2")), file)
    assert "not the file that was sent as revision 1" in ask(restated, "ced1-4", "--revision", 1, status=1)


@pytest.mark.parametrize("options", [[], ["--revision", 1]], ids=["the day", "that revision"])
def test_a_withdrawn_revision_is_explained_only_to_the_operator(restated, options):
    day = ("--exchange", "emerald", "--date", TRADE_DATE, "--member", "CEDAR")
    assert cli("withdraw", restated, *day, "--reason", "A mistake", *options).exit_code == 0
    assert "was withdrawn from CEDAR" in ask(restated, "ced1-4", "--revision", 1, status=1)
    assert "1,234 ns after the first response" in ask(restated, "ced1-4", "--revision", 1, "--operator")
    if not options:
        assert "was withdrawn from CEDAR" in ask(restated, "ced1-4", "--revision", 2, status=1)


@pytest.mark.quick
@pytest.mark.parametrize("corrected", ["reference/members.csv", "landing/emerald/2024-08-12/events.csv"])
def test_a_row_that_has_turned_out_to_be_another_firms_is_not_told_again(restated, corrected):
    is_of_the_log = corrected.endswith("events.csv")
    edit(
        restated / corrected,
        *((",CED1,ced1-4,", ",ELM1,ced1-4,") if is_of_the_log else ("CEDAR,CED1", "ELM,CED1,G2\nCEDAR,CED9")),
    )
    if is_of_the_log:
        assert cli("run", restated, "--exchange", "emerald", "--date", TRADE_DATE).exit_code == 0
    told = ask(restated, "ced1-4", "--revision", 1, status=int(is_of_the_log))
    assert ("gives to another firm" if is_of_the_log else "no row of this revision") in told
    assert "1,234 ns" in ask(restated, "ced1-4", "--revision", 1, "--operator")


@pytest.mark.quick
def test_a_reference_that_several_messages_have_is_said_to_be(tmp_path):
    bulk = "".join(f"{400_000 + n} order Q{n} CED1 buy 5 @0.{10 + n} quote client_ref=l\n" for n in range(30))
    built(tmp_path, scenario(RACES + bulk + "500_000 order X DGW1 buy 1 @0.10 client_ref=l"))
    assert ask(tmp_path, "l").endswith(
        "This reference is on 31 messages, and 1 is shown. The rest are in no report; --whole-log explains "
        "them too.\n"
    )
    whole = ask(tmp_path, "l", "--whole-log")
    assert (whole.count("l from CED1"), whole.splitlines()[-1]) == (
        31,
        "This reference is on 31 messages, and all are shown.",
    )
    assert "This reference is on" not in ask(tmp_path, "late") + ask(tmp_path, "w", member="DOGWOOD")

    shutil.rmtree(tmp_path / "landing")
    assert "Other messages may have this reference too." in ask(tmp_path, "l")
    assert "the input rows behind each cell cannot be given" in ask(tmp_path, "l", "--operator")


@pytest.mark.quick
def test_only_the_operator_is_given_the_file_and_row_behind_each_cell(restated):
    events = (restated / "landing/emerald/2024-08-12/events.csv").read_text().splitlines()
    told = ask(restated, "ced1-4", "--operator")
    first, own = map(
        int, re.search(r"response_delta_ns +1243 +events.csv rows (\d+), (\d+)\n", told).groups()
    )
    assert ("000050000" in events[first - 1], ",ced1-4," in events[own - 1]) == (True, True)
    assert re.search(r"member_id +CEDAR +events.csv row \d+; \S*members.csv row \d+\n", told)
    assert "not traced" not in told
    of_a_strategy = ask(restated, "ced1-50", "--operator")
    assert re.search(
        r"bbo_bid_price +-1.3000 +events.csv rows 63, 64; strategies.csv rows 2, 3\n", of_a_strategy
    )
    assert ".csv" not in ask(restated, "ced1-4")


def test_a_time_from_a_capture_and_an_order_of_the_opening_book_are_traced_to_those_files(tmp_path):
    day = Day(worked_home(tmp_path), "emerald", TRADE_DATE)
    log = Path(day.landing.locate("events.csv"))
    [sent] = [row for row in read_csv(log) if row["client_ref"] == "ced1-4"]
    edit(log, f"{sent['network_ts']},", ",")
    log.with_name("captures.csv").write_text(
        f"network_ts,mpid,client_ref\n{sent['network_ts']},DGW1,ced1-4\n{sent['network_ts']},CED1,ced1-4\n"
    )
    log.with_name("opening_book.csv").write_text(
        "underlying,symbol,order_id,mpid,client_ref,origin,type,tif,side,price,qty,network_ts,system_ts\n"
        f"SIMP,{sent['symbol']},old,ELM1,old,firm,limit,gtc,buy,1.24,7,2024-08-09T15:00:00.1Z,2024-08-09T15:00:00.2Z\n"
    )
    result = cli("run", tmp_path, "--exchange", "emerald", "--date", TRADE_DATE)
    assert result.exit_code == 0, result.stderr
    told = ask(tmp_path, "ced1-4", "--operator")
    assert re.search(r"response_delta_ns +1234 +events.csv rows \d+, \d+; captures.csv row 3\n", told)
    assert re.search(r"bbo_bid_size +7 +opening_book.csv row 2\n", told)


@pytest.mark.parametrize("seed", range(4))
def test_each_cell_can_be_worked_out_from_the_rows_named_for_it(tmp_path, seed):
    day = built(tmp_path, with_one_reference(random_day(seed, underlyings=2, steps=120)))
    verdicts = [each for found in explain(day, "CEDAR", "mine", operator=True) for each in found.verdicts]
    reported = [each for each in verdicts if each.fact is Fact.REPORTED]
    traces = list(trace_rows(StoredDay.open(day), read_reference(day.home), "CEDAR", reported))
    files = {name: read_csv(Path(day.landing.locate(name))) for name in ("events.csv", "away_quotes.csv")}

    def ticks(*texts):
        return int(Decimal(next(filter(None, texts))) * 10_000)

    def size_left(rows):
        return sum(int(row["qty"]) * (1 if row["event"] == "order" else -1) for row in rows)

    assert len(traces) > 5
    for trace in traces:
        cells = trace.cells
        rows = {
            name: [files[file][row - 2] for file, row in places if file in files]
            for name, places in trace.places.items()
        }
        assert set(cells) - set(rows) == {"trade_date", "exchange"}
        assert [row["order_id"] for row in rows["resting_order_ref"]] == [cells["resting_order_ref"]]
        for name in {"execution_size", "response_executed_size", "response_total_executed_size"} & set(cells):
            assert -size_left(rows[name]) == cells[name]
        if trace.report != "cancels":
            assert size_left(rows["display_size"]) == cells["display_size"]
            [priced] = rows["display_price"]
            assert (
                ticks(priced["display_price"], priced["book_price"], priced["price"])
                == cells["display_price"]
            )
        if not re.search(r"\d{6}[CP]\d{8}$", cells["symbol"]):
            assert bool(rows["abbo_bid_price"]) >= (cells["abbo_bid_price"] is not None)
            continue
        for side in ("bid", "ask"):
            quotes = rows[f"abbo_{side}_price"]
            assert {ticks(row[f"{side}_price"]) for row in quotes} == {cells[f"abbo_{side}_price"]} - {None}
            assert sum(int(row[f"{side}_size"]) for row in quotes) == (cells[f"abbo_{side}_size"] or 0)
            if trace.report != "cancels":
                shown = {
                    ticks(row["display_price"], row["book_price"], row["price"])
                    for row in rows[f"bbo_{side}_price"]
                }
                assert shown == {cells[f"bbo_{side}_price"]} - {None}
                assert size_left(rows[f"bbo_{side}_size"]) == (cells[f"bbo_{side}_size"] or 0)
