import random
from collections import Counter, defaultdict

import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.delivery import deliver_day
from lto_reports.errors import LtoError
from lto_reports.operations.explain import Fact, describe, explain
from lto_reports.operations.explain.wording import WHY_NOT, duration
from tests.support.inputs import write_home
from tests.support.random_day import random_day
from tests.support.scenario import build_reports, scenario

RACES = """
    0        order  R        ALD1  sell 10 @1.25
    -5       order  EARLY    CED1  buy   5 @1.25  ioc lag=20000
    50_000   order  W        DGW1  buy  10 @1.25  ioc
    .        trade  R  W  10
    51_234   order  L        CED1  buy   5 @1.30  equote ioc
    60_000   order  SHORT    CED1  buy   5 @1.20  ioc
    70_000   order  POST     CED1  buy   5 @1.25  passive
    71_000   order  ZERO     CED1  buy   0 @1.25  quote
    72_000   reject          CED1  buy   5 @1.255 client_ref=refused reason=increment
    73_000   cancel POST     mpid=CED1 client_ref=undo
    210_007  order  LATE     CED1  buy   5 @1.25  ioc
    300_000  order  ELSEWHERE CED1 buy   5 @9.00  quote on=P45
"""
ONE_WINDOW = """
    0          order  R       ALD1  sell 5 @4.00
    1_000_000  order  FAILED  CED1  buy  5 @4.00  ioc
    5_000_000  order  TRADED  CED1  buy  5 @4.00  ioc
    .          trade  R  TRADED  5
"""
QUEUE = """
    0          order  A      ALD1  sell 5 @1.00  hidden
    1_000      order  B      ELM1  sell 8 @1.00
    1_000_000  order  AHEAD  CED1  buy  5 @1.00  ioc
    .          trade  A  AHEAD  5
    1_300_000  order  W      DGW1  buy  8 @1.00  ioc client_ref=other
    .          trade  B  W  8
"""
HIDDEN = """
    0       order  SECRET  ALD1  sell 7 @2.00  hidden
    50_000  order  W       DGW1  buy  7 @2.00  ioc client_ref=other
    .       trade  SECRET  W  7
    51_000  order  BLIND   CED1  buy  5 @2.00  ioc
"""


def built(root, inputs, **options):
    day = write_home(root, inputs)
    build_reports(day, **options)
    deliver_day(day)
    return day


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return built(tmp_path_factory.mktemp("home"), scenario(RACES, ONCE=ONE_WINDOW, LINE=QUEUE, HIDE=HIDDEN))


def said(day, ref, member="CEDAR", **options):
    return "\n".join(map(describe, explain(day, member, ref, **options)))


def test_a_reported_miss_gets_a_timeline(day):
    assert said(day, "l").splitlines() == [
        "l from CED1 at 2024-08-12T14:00:00.000051234Z: equote_ioc buy 5 XYZ   271217C00050000 at 1.3000",
        "",
        "Reported in the simple report: it reached the network 1,234 ns after the first response, "
        "and traded nothing with the order.",
        "  2024-08-12T14:00:00.000010000Z  -40,000 ns  resting order R: sell 10 at 1.2500",
        "  2024-08-12T14:00:00.000050000Z       +0 ns  first response: limit_ioc, traded 10",
        "  2024-08-12T14:00:00.000051234Z   +1,234 ns  this response",
    ]


def test_the_operators_timeline_has_the_window_too(day):
    lines = said(day, "l", operator=True).splitlines()
    assert lines[3] == "  2024-08-12T14:00:00.000000000Z   -50,000 ns  window opens"
    assert lines[7] == "  2024-08-12T14:00:00.000210000Z  +160,000 ns  window closes"


def test_the_winner_is_told_that_it_was_first(day):
    assert "it was the first response, and traded 10" in said(day, "w", member="dogwood")


@pytest.mark.parametrize(
    ("ref", "fact", "words"),
    [
        ("early", Fact.BEFORE_THE_ORDER, "5 ns before resting order R"),
        ("short", Fact.REACHED_NOTHING, "reached no resting order"),
        ("post", Fact.PASSIVE, "passive"),
        ("zero", Fact.NO_SIZE, "size is zero"),
        ("refused", Fact.REJECTED, "reject (increment)"),
        ("undo", Fact.NOT_AN_ORDER, "not an order"),
        ("late", Fact.AFTER_THE_WINDOW, "7 ns after the window of resting order R"),
        ("elsewhere", Fact.REACHED_NOTHING, "quote_day buy 5 XYZ   271217P00045000"),
        ("failed", Fact.NOTHING_EXECUTED, "no race"),
        ("traded", Fact.ONLY_WINDOW_PASSED, "3.8 ms after the window"),
    ],
)
def test_the_deciding_fact(day, ref, fact, words):
    [explanation] = explain(day, "CEDAR", ref, operator=True)
    assert [verdict.fact for verdict in explanation.verdicts] == [fact]
    assert words in describe(explanation)
    told = WHY_NOT.get(fact, WHY_NOT[Fact.IN_NO_RACE])
    assert said(day, ref).splitlines()[1:] == ["", f"Left out: {told}"]


def test_an_order_filled_ahead_in_the_queue_opens_no_window(tmp_path):
    day = built(tmp_path, scenario(QUEUE))
    assert "filled in full by another order before it got as far as resting order" in said(
        day, "ahead", operator=True
    )


def test_a_response_that_another_order_filled_in_full_is_said_to_be(day, tmp_path):
    race = """
        0       order  R  ALD1  sell 5 @1.00
        10      order  S  ELM1  sell 5 @1.00
        50_000  order  F  CED1  buy  5 @1.00  ioc
        .       trade  R  F  5
        60_000  order  W  DGW1  buy  5 @1.00  ioc
        .       trade  S  W  5
    """
    outcomes = [
        line for line in said(built(tmp_path, scenario(race)), "f").splitlines() if "Reported" in line
    ]
    assert [line.endswith("It was filled in full by another order.") for line in outcomes] == [False, True]
    assert "filled in full" not in said(day, "l")


@pytest.mark.parametrize(
    ("ns", "text"),
    [
        (0, "0 ns"),
        (999_999, "999,999 ns"),
        (1_000_000, "1,000,000 ns"),
        (1_000_001, "1 ms"),
        (3_800_000, "3.8 ms"),
        (20_000_000, "20 ms"),
        (999_999_499, "999.999 ms"),
        (999_999_500, "1 s"),
        (59_999_600_000, "1 min"),
        (130_250_000_000, "2 min 10.25 s"),
        (3_610_000_000_000, "1 h 10 s"),
    ],
)
def test_durations(ns, text):
    assert duration(ns) == text


def test_a_hidden_order_leaves_no_trace_for_the_member(day, tmp_path):
    without = built(tmp_path, scenario(HIDE="51_000 order BLIND CED1 buy 5 @2.00 ioc"))
    assert said(day, "blind") == said(without, "blind")


def test_the_operator_learns_of_hidden_orders_and_identities(day):
    text = said(day, "blind", operator=True)
    assert "resting order SECRET was hidden" in text
    assert "the resting order is ALDER's" in text
    assert "the first response is DOGWOOD's" in text


def test_nothing_is_told_of_a_report_that_the_member_does_not_take(tmp_path):
    inputs = scenario(RACES)
    inputs.subscriptions = [
        row
        for row in inputs.subscriptions
        if row["member_id"] != "DOGWOOD" and (row["member_id"], row["report"]) != ("CEDAR", "simple")
    ]
    day = built(tmp_path, inputs)
    for ref in ("l", "late"):
        assert said(day, ref).splitlines()[2:] == [f"Left out: {WHY_NOT[Fact.IN_NO_RACE]}"]
        assert "no subscription to the simple report" in said(day, ref, operator=True)
    assert said(day, "w", "DOGWOOD") == f"Left out: {WHY_NOT[Fact.NO_SUBSCRIPTION]}"


def test_a_quarantined_underlying_is_named_as_the_cause(tmp_path):
    day = built(
        tmp_path, scenario(RACES + "400_000 trade NOBODY L 1 @1.25", ONCE=ONE_WINDOW), quarantine=True
    )
    assert "the day is partial" in said(day, "l")


def test_another_members_reference_is_not_found(day):
    with pytest.raises(LtoError, match="no message from CEDAR with the reference 'w'"):
        explain(day, "CEDAR", "w")


def test_the_command_keeps_control_characters_off_the_terminal(tmp_path):
    inputs, ref = scenario(RACES), "a\x1b[2J[bold]"
    next(row for row in inputs.events if row.get("client_ref") == "l")["client_ref"] = ref
    built(tmp_path, inputs)
    arguments = ["explain", "--home", tmp_path, "--exchange", "emerald", "--date", "2024-08-12"]
    result = CliRunner().invoke(main, [*arguments, "--member", "CEDAR", "--ref", ref], color=True)
    assert result.exit_code == 0
    assert result.stdout.startswith("emerald 2024-08-12\n\na\\x1b[2J[bold] from CED1")


@pytest.mark.parametrize("seed", [0, 1])
def test_reported_is_said_of_exactly_the_reports_rows_and_names_nobody_else(tmp_path, seed):
    inputs, rng = random_day(seed, underlyings=2, steps=70), random.Random(seed)
    for row in inputs.events:
        if row.get("client_ref"):
            row["client_ref"] = f"{row.get('mpid')}-{rng.randrange(2)}"  # so that one call covers many orders
    day = write_home(tmp_path, inputs)
    of_any = ("mpid", "resting_order_ref")
    facts = defaultdict(
        lambda: (*of_any, "response_ref", "response_delta_ns", "response_size"),
        cancels=(*of_any, "execution_size", "withdrawal_ref", "withdrawal_delta_ns"),
    )
    reports = build_reports(day)
    deliver_day(day)
    expected = Counter(
        (name, *row) for name, rows in reports.items() for row in rows[facts[name]].iter_rows()
    )
    # A hit is found from its resting order, and again from its withdrawal if that has a reference.
    expected.update(
        ("cancels", *row)
        for row in reports["cancels"].drop_nulls("withdrawal_ref")[facts["cancels"]].iter_rows()
    )
    owners = {row["mpid"]: row["member_id"] for rows in reports.values() for row in rows.to_dicts()}

    found, left_out = Counter(), 0
    for mpid, ref in {
        (row["mpid"], row["client_ref"])
        for row in inputs.events
        if row.get("client_ref") and row.get("mpid") in owners
    }:
        strangers = {name for pair in owners.items() if pair[1] != owners[mpid] for name in pair}
        for explanation in explain(day, owners[mpid], ref, whole_log=True):
            left_out += not explanation.reported
            assert not [name for name in strangers if name in describe(explanation)]
            found.update(
                (verdict.report, *(verdict.row[fact] for fact in facts[verdict.report]))
                for verdict in explanation.verdicts
                if verdict.fact is Fact.REPORTED
            )
    assert found == expected
    assert min(expected.total(), left_out) > 20
