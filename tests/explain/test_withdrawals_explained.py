"""What `explain` says of cancels, purges and the orders that they came too late for."""

import pytest

from lto_reports.operations.explain import Fact, explain
from lto_reports.operations.explain.wording import WHY_NOT
from tests.explain.test_explain import built, said
from tests.support.scenario import scenario

HITS = """
    0          order  R     CED1  sell 10 @1.25
    .          order  Q     CED1  sell  5 @2.00  quote on=C55
    .          order  KEPT  CED1  sell  5 @3.00  on=C60
    1_000_000  order  T     DGW1  buy   6 @1.25  ioc client_ref=secret
    .          trade  R  T  6
    1_001_234  cancel R     sent mpid=CED1 client_ref=pull
    1_005_000  cancel R     sent mpid=CED1 client_ref=again
    2_000_000  order  U     DGW1  buy   5 @2.00  ioc on=C55
    .          trade  Q  U  5
    2_000_100  purge  CED1  client_ref=risk
    2_200_007  order  LATE  CED1  sell  5 @2.10  quote on=C55
    3_000_000  order  V     DGW1  buy   1 @3.00  ioc on=C60
    .          trade  KEPT  V  1
    3_000_100  cancel KEPT  sent mpid=ELM1 client_ref=desk
"""


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    inputs = scenario(HITS, cancels_window_ns=200_000)
    inputs.subscriptions.remove(
        next(row for row in inputs.subscriptions if (row["member_id"], row["report"]) == ("ELM", "cancels"))
    )
    return built(tmp_path_factory.mktemp("home"), inputs)


@pytest.mark.parametrize("ref", ["pull", "r"])
def test_the_withdrawal_and_its_order_both_lead_to_the_row(day, ref):
    assert said(day, ref).splitlines()[2:] == [
        "Reported in the cancels report: the cancel reached the network 1,234 ns after the taker, which "
        "traded 6 with the order.",
        "  2024-08-12T14:00:00.000010000Z  -990,000 ns  resting order R: r, limit_day sell XYZ   "
        "271217C00050000",
        "  2024-08-12T14:00:00.001000000Z        +0 ns  the taker reaches the network",
        "  2024-08-12T14:00:00.001001234Z    +1,234 ns  cancel pull",
        "  2024-08-12T14:00:00.001010000Z   +10,000 ns  the engine makes their first trade, at 1.2500",
    ]


@pytest.mark.parametrize(
    ("member", "ref", "facts"),
    [
        ("CEDAR", "again", [Fact.FOLLOWED_NO_HIT]),
        ("CEDAR", "risk", [Fact.NO_NETWORK_TIME]),
        ("CEDAR", "late", [Fact.REACHED_NOTHING, Fact.WITHDREW_TOO_LATE]),
        ("CEDAR", "q", [Fact.REACHED_NOTHING, Fact.NOT_WITHDRAWN_IN_TIME]),
        ("CEDAR", "kept", [Fact.REACHED_NOTHING, Fact.NOT_WITHDRAWN_IN_TIME]),
        ("ELM", "desk", [Fact.NO_SUBSCRIPTION]),
    ],
)
def test_why_it_is_left_out_is_said_with_no_figure(day, member, ref, facts):
    [for_operator], [for_member] = (explain(day, member, ref, operator=each) for each in (True, False))
    assert [verdict.fact for verdict in for_operator.verdicts] == facts
    assert [verdict.fact for verdict in for_member.verdicts] == [
        fact if fact in WHY_NOT else Fact.IN_NO_RACE if fact is Fact.REACHED_NOTHING else Fact.IN_NO_HIT
        for fact in facts
    ]
    assert not any(map(str.isdigit, said(day, ref, member).partition("\n")[2]))


def test_only_the_operator_learns_of_the_taker_and_the_margin(day):
    assert "the taker is DOGWOOD's, at seq 4: secret from DGW1" in said(day, "pull", operator=True)
    assert "a hit on resting order Q, but came 7 ns after the window" in said(day, "late", operator=True)
