"""Logs that cannot be true, each beside the nearest one that can."""

import pytest

from lto_reports import pipeline
from lto_reports.inputs.warning_kinds import WarningKind
from tests.support.inputs import write_home
from tests.support.scenario import scenario

REST = "0 order R ALD1 sell 10 @1.25\n"
SPREAD = "strategy S buy 1 C50 sell 2 C55\n0 order A ALD1 sell 9 @1.25\n1 order B ELM1 {} 30 @0.40 on=C55\n"
LEGS_IN = "2 order W DGW1 buy 5 @0.45 ioc on=S\n. trade A W 5\n. trade B W {}\n. trade - W 5 @{} on=S"
OUTSIDE, SAME_SIDE, OTHER_SYMBOL = "outside the limit", "on the same side", "for another symbol"
# The log, the values for its gaps that make it true, those that do not, and the cause.
CASES = {
    "same side": (REST + "5 order W DGW1 {} 5 @1.25 ioc\n. trade R W 5", ["buy"], ["sell"], SAME_SIDE),
    "another series": (
        REST + "5 order W DGW1 buy 5 @1.25 ioc on={}\n. trade R W 5",
        ["C50"],
        ["P50"],
        OTHER_SYMBOL,
    ),
    "the taker's limit": (
        REST + "5 order W DGW1 buy 5 {} ioc\n. trade R W 5",
        ["market"],
        ["@1.24"],
        OUTSIDE,
    ),
    "the resting limit": (REST + "5 order W DGW1 buy 5 @1.30 ioc\n. trade R W 5 @{}", [1.3], [1.2], OUTSIDE),
    "a leg's side": (SPREAD + LEGS_IN, ["buy", 10, 0.45], ["sell", 10, 0.45], SAME_SIDE),
    "a leg's size": (SPREAD + LEGS_IN, ["buy", 10, 0.45], ["buy", 11, 0.45], "more than its size"),
    "a strategy's limit": (SPREAD + LEGS_IN, ["buy", 10, -0.45], ["buy", 10, 0.46], OUTSIDE),
    "no leg of it": (
        "strategy S buy 1 {} sell 2 C55\n" + REST + "2 order W DGW1 buy 5 @0.45 ioc on=S\n. trade R W 5",
        ["C50"],
        ["P50"],
        OTHER_SYMBOL,
    ),
    "an auction's side": (
        REST + "5 order W DGW1 {} 5 @1.25 aoc\n. trade R W 5 auction",
        ["buy"],
        ["sell"],
        SAME_SIDE,
    ),
    "an auction's limit": (
        "0 order R ALD1 sell 10 @1.25 opg\n5 trade R - 5 @{} auction",
        [1.3],
        [1.2],
        OUTSIDE,
    ),
    "an auction's series": (REST + "5 trade R - 5 @1.25 auction on={}", ["C50"], ["P50"], OTHER_SYMBOL),
    "an auction's sizes": (
        "0 order R ALD1 sell 10 @1.25 opg\n5 trade R - 6 auction\n6 trade R - {} auction",
        [4],
        [5],
        "more than its size",
    ),
    "an auction's size left": (
        REST + "4 cancel R 6\n5 trade R - {} auction",
        [4],
        [5],
        "beyond the size left",
    ),
    "an auction's forgotten order": (
        "0 order R ALD1 sell 10 @1.25 ioc\n5 trade R - {} auction",
        [10],
        [11],
        "its size",
    ),
    "a book price": (
        "0 order R ALD1 buy 10 @1.25 book_price={}",
        [1.25],
        [1.26],
        "through the order's limit",
    ),
    "a reprice": (REST + "5 reprice R @{}", [1.25], [1.24], "through its own limit"),
    "a cancel first": (REST + "1 cancel {}\n2 order Q ELM1 buy 1 @1", ["R"], ["Q"], "comes before its order"),
    "a cancel first, of a lower id": (
        "0 order 9 ALD1 sell 1 @2\n1 cancel {}\n2 order 3 ELM1 buy 1 @1",
        [9],
        [3],
        "comes before its order",
    ),
    "a cancel of nothing": (REST + "5 cancel R {}", [1], [0], "a cancel of nothing"),
    "an id from a float": (
        "0 order {} ALD1 sell 10 @1.25",
        [f"{2**53 - 1}.0"],
        [f"{2**53}.0"],
        "floating-point",
    ),
}


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    """Of one day, with each true log as an underlying T0, T1..., and each false one as F0, F1..."""
    logs = {}
    for number, (log, true, false, _) in enumerate(CASES.values()):
        logs |= {f"T{number}": log.format(*true), f"F{number}": log.format(*false)}
    return pipeline.check_day(write_home(tmp_path_factory.mktemp("home"), scenario(**logs)))


def test_just_the_false_logs_are_refused_and_can_be_quarantined(findings):
    assert findings.damaged_underlyings == {f"F{number}" for number in range(len(CASES))}
    assert findings.confined


@pytest.mark.parametrize("name", CASES)
def test_the_cause_is_named(tmp_path, name):
    log, _, false, cause = CASES[name]
    message = pipeline.check_day(write_home(tmp_path, scenario(log.format(*false)))).describe_damage()
    assert "events.csv, row " in message
    assert cause in message


def test_only_a_cancel_of_an_id_that_the_log_never_had_is_a_warning(tmp_path):
    log = (
        REST
        + "1 order 5 DGW1 buy 1 @1 ioc\n2 cancel R\n3 cancel R\n4 cancel 5\n5 cancel 4\n6 reprice 424242 @1"
    )
    findings = pipeline.check_day(write_home(tmp_path, scenario(log)))
    assert (findings.damage, findings.warned_of) == (
        {},
        {WarningKind.UNKNOWN_CANCELS: {"4 in XYZ", "424242 in XYZ"}},
    )
