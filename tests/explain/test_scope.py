"""Rule 531(a)(3): without --operator, a member is told nothing that it does not hold already."""

import copy
import random
import re
import shutil
from collections import Counter
from decimal import Decimal

import pytest

from lto_reports.delivery import deliver_day
from lto_reports.errors import LtoError
from lto_reports.operations.explain import Fact, describe, explain
from lto_reports.operations.explain.wording import WHY_NOT
from tests.delivery.days import contents, edit_reference, with_areas
from tests.explain.test_explain import ONE_WINDOW, QUEUE, RACES, built, said
from tests.explain.test_withdrawals_explained import HITS
from tests.ops.homes import cli
from tests.support.inputs import read_csv, write_home
from tests.support.random_day import random_day
from tests.support.scenario import build_reports, scenario, worked_home

TIME = r"\d{4}-\d\d-\d\dT[\d:.]+Z"


def all_that_cedar_is_told(day):
    """By the order's own line of text: the kinds of reason, and the whole text."""
    return {
        describe(each).splitlines()[0]: ([verdict.fact for verdict in each.verdicts], describe(each))
        for each in explain(day, "CEDAR", "mine", whole_log=True)
    }


def with_one_reference(inputs):
    for row in inputs.events:
        if row.get("mpid") in ("CED1", "MOV1"):
            row["client_ref"] = "mine"
    return inputs


def changed_unseen(inputs, rows, rng):
    """The day with all changed that CEDAR's rows do not show: others' ids, senders and network times."""
    other = copy.deepcopy(inputs)
    shown_ids = {row["resting_order_ref"] for row in rows}
    first_ns = {int((row.get("first_response_time") or row["taker_time"])[-10:-1]) for row in rows}
    for row in other.events:
        for column in ("order_id", "taker_id"):
            if row.get(column) and row[column] not in shown_ids:
                row[column] += "777"
        if row.get("client_ref") and row["client_ref"] != "mine":
            row["client_ref"] += "x"
            if row.get("network_ts") and row["network_ts"] % 10**9 not in first_ns:
                row["network_ts"] -= rng.randrange(3)
    return other


def with_lost_packets(inputs):
    """One of CEDAR's orders has no network time, on a day whose capture has nothing to add."""
    order = next(row for row in inputs.events if row["event"] == "order" and row["mpid"] == "CED1")
    inputs.captures = [{"network_ts": order.pop("network_ts"), "mpid": "CED1", "client_ref": "unlogged"}]
    return inputs


def cedars_rows(day):
    return [row for path in day.home.root.glob("outbox/CEDAR/*/*/*.csv") for row in read_csv(path)]


def test_two_days_that_give_a_member_the_same_files_give_it_the_same_text(tmp_path):
    compared = Counter()
    days = [scenario(RACES, ONCE=ONE_WINDOW, LINE=QUEUE)]
    days += [scenario(HITS, cancels_window_ns=200_000)]
    days += [random_day(seed, underlyings=2, steps=60) for seed in (0, 2, 3, 8)]
    days += [with_lost_packets(scenario(RACES, ONCE=ONE_WINDOW, LINE=QUEUE))]
    for number, inputs in enumerate(map(with_one_reference, days)):
        one = built(tmp_path / f"{number}a", inputs)
        other = built(
            tmp_path / f"{number}b", changed_unseen(inputs, cedars_rows(one), random.Random(number))
        )
        if contents(one.home.outbox / "CEDAR") != contents(other.home.outbox / "CEDAR"):
            continue
        assert said(one, "mine", operator=True) != said(other, "mine", operator=True)
        told, told_too = all_that_cedar_is_told(one), all_that_cedar_is_told(other)
        assert told == told_too
        compared.update(fact for facts, _ in told.values() for fact in facts)
    assert compared[Fact.REPORTED] > 10
    untried = {Fact.QUARANTINED, Fact.NO_SUBSCRIPTION, Fact.IN_NO_ROW, Fact.IN_NO_ROW_OF_REVISION}
    assert set(WHY_NOT) - set(compared) <= untried


# What other firms may have done around CEDAR's one order, which is never in its reports.
OTHERS = {
    "NONE": "",
    "UNTRADED": "0 order R ALD1 sell 5 @1.25",
    "CLOSED": "0 order R ALD1 sell 5 @1.25\n50_000 order W DGW1 buy 1 @1.25 ioc\n. trade R W 1",
    "EARLIER": "0 order R ALD1 sell 5 @1.25\n500_000 order W DGW1 buy 1 @1.25 ioc\n. trade R W 1",
    "HIDDEN": "990_000 order R ALD1 sell 5 @1.25 hidden\n995_000 order W DGW1 buy 1 @1.25 ioc\n. trade R W 1",
    "DEARER": "990_000 order R ALD1 sell 5 @1.30\n995_000 order W DGW1 buy 1 @1.30 ioc\n. trade R W 1",
}
RACED = {
    "simple": "990_000 order R ALD1 sell 5 @1.25\n995_000 order W DGW1 buy 5 @1.25 ioc\n. trade R W 5",
    "resting": "0 order R ALD1 sell 5 @1.25\n995_000 order W DGW1 buy 5 @1.25 ioc\n. trade R W 5",
}


@pytest.mark.quick
@pytest.mark.parametrize(
    "taken", ["complex", "cancels", "simple", "resting", "simple resting complex cancels"]
)
def test_the_choice_of_sentence_does_not_show_what_others_did(tmp_path, taken):
    others = OTHERS | {report.upper(): log for report, log in RACED.items() if report not in taken}
    logs = {name[:5]: f"{log}\n1_000_000 order MINE CED1 buy 5 @1.25 ioc" for name, log in others.items()}
    inputs = scenario(cancels_window_ns=200_000, **logs)
    inputs.subscriptions = [row for row in inputs.subscriptions if row["report"] in taken]
    day = built(tmp_path, inputs)

    def reasons(**options):
        explanations = explain(day, "CEDAR", "mine", whole_log=True, **options)
        assert len(explanations) == len(logs)
        return {describe(each).partition("\n")[2] for each in explanations}

    assert len(reasons()) == 1
    assert len(reasons(operator=True)) > 2
    assert ("no subscription" in reasons().pop()) == (taken in ("complex", "cancels"))


@pytest.mark.parametrize("seed", [0, 1])
def test_every_figure_is_in_a_delivered_row(tmp_path, seed):
    inputs = random_day(seed, underlyings=2, steps=70)
    inputs.cancels_window_ns = 10**9  # so that even so small a day has such rows
    day = built(tmp_path, with_one_reference(inputs))
    rows = [row for row in cedars_rows(day) if "taker_time" not in row]
    held = {
        (row["resting_time"], row["resting_order_ref"], row["display_size"], row["display_price"])
        for row in rows
    }
    firsts = {(row["first_response_time"], row["execution_size"]) for row in rows}
    hit_times = [
        sorted(row[name] for name in row if name.endswith("_time"))
        for row in cedars_rows(day)
        if "taker_time" in row
    ]
    assert hit_times
    for order, (facts, text) in all_that_cedar_is_told(day).items():
        verdicts = text.split("\n\n")[1:]
        if Fact.REPORTED not in facts:
            assert [each.partition(": ")[2] for each in verdicts] == [WHY_NOT[fact] for fact in facts]
            continue
        for verdict in verdicts:
            if verdict.startswith("Reported in the cancels report"):
                assert re.findall(TIME, verdict) in hit_times
                continue
            [resting] = re.findall(rf"({TIME}) .* resting order (\S+): \w+ (\d+) at (\S+)", verdict)
            [first] = re.findall(rf"({TIME}) .* first response: \w+, traded (\d+)", verdict)
            assert (resting in held, first in firsts) == (True, True)
            assert set(re.findall(TIME, verdict)) <= {*re.findall(TIME, order), resting[0], first[0]}


@pytest.mark.quick
def test_no_reason_has_a_figure_or_a_place_for_one():
    assert not re.search(r"[\d{]", "".join(WHY_NOT.values()))


def test_dogwood_is_not_told_when_alder_tried(tmp_path):
    worked_home(tmp_path)
    day = ("--exchange", "emerald", "--date", "2024-08-12")
    cli("run", tmp_path, *day)
    asked = (*day, "--member", "DOGWOOD", "--ref", "dgw1-22")
    assert cli("explain", tmp_path, *asked).stdout.endswith(f"Left out: {WHY_NOT[Fact.IN_NO_RACE]}\n")
    assert (
        "resting order 20 in the resting report had passed"
        in cli("explain", tmp_path, *asked, "--operator").stdout
    )


@pytest.mark.quick
def test_a_race_in_a_report_that_the_member_does_not_take_adds_no_line(tmp_path):
    def told(name, old_order):
        inputs = scenario(f"""
            {old_order}
            1_000_000  order  R  ALD1  sell 5 @1.00
            1_050_000  order  W  DGW1  buy  9 @1.00  ioc
            {old_order and ". trade OLD W 4"}
            .          trade  R  W  5
            1_051_000  order  L  CED1  buy  5 @1.00  ioc
        """)
        inputs.subscriptions = [row for row in inputs.subscriptions if row["report"] == "simple"]
        return said(built(tmp_path / name, inputs), "l")

    assert told("with", "0 order OLD ELM1 sell 4 @1.00") == told("without", "")


@pytest.mark.quick
@pytest.mark.parametrize(
    "first_order", ["50 order A CED1 buy 5 @1.25 ioc client_ref=twice", "50 purge CED1 client_ref=twice"]
)
def test_which_messages_are_found_does_not_show_what_others_traded(tmp_path, first_order):
    def told(name, trade):
        log = f"""
            0    order  R  ALD1  sell 5 @1.25
            {first_order}
            60   order  W  DGW1  buy  5 @1.25  ioc
            .    trade  R  W  5
            70   order  B  CED1  buy  5 @0.10  ioc  on=P45 client_ref=twice
            80   order  S  ELM1  sell 5 @9.00  on=P45
            90   order  T  DGW1  buy  5 @9.00  ioc  on=P45
            {trade}
        """
        return said(built(tmp_path / name, scenario(log)), "twice")

    assert told("traded", ". trade S T 5") == told("quiet", "")


@pytest.mark.quick
def test_rows_that_the_member_was_not_sent_are_not_told(tmp_path):
    inputs = scenario(RACES)
    build_reports(day := write_home(tmp_path, inputs))
    with pytest.raises(LtoError, match="has not been delivered to CEDAR"):
        said(day, "l")
    deliver_day(day)

    inputs.events[0]["price"] = inputs.events[3]["price"] = Decimal("1.24")
    build_reports(write_home(tmp_path, inputs))
    deliver_day(with_areas(day, outbox=tmp_path / "trial"))
    with pytest.raises(LtoError, match="other rows of emerald 2024-08-12 than CEDAR was sent"):
        said(day, "l")
    assert "sell 10 at 1.2400" in said(day, "l", operator=True)


@pytest.mark.quick
def test_an_mpid_that_has_turned_out_to_be_anothers_is_not_explained(tmp_path):
    day = built(tmp_path, scenario(RACES))
    edit_reference(day, "members", "CEDAR,CED1", "GINKGO,CED1,,,\nCEDAR,CED2")
    with pytest.raises(LtoError, match="no message from CEDAR"):
        said(day, "l")


@pytest.mark.quick
def test_once_the_log_is_archived_the_answer_does_not_show_what_the_warehouse_kept(tmp_path):
    day = built(tmp_path, scenario(RACES))
    before = said(day, "l"), said(day, "late", operator=True)
    shutil.rmtree(tmp_path / "landing")
    assert (said(day, "l"), said(day, "late", operator=True)) == before
    assert {said(day, ref) for ref in ("late", "elsewhere", "never")} == {
        f"Left out: {WHY_NOT[Fact.IN_NO_ROW]}"
    }
