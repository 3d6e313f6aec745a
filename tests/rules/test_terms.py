"""The exchanges' dated terms, and an installation's changes to them."""

from datetime import date

import pytest

from lto_reports.contract.terms import load_exchanges
from lto_reports.errors import InputError
from lto_reports.storage import open_store
from tests.support.inputs import write_home
from tests.support.model import Terms, replay
from tests.support.random_day import random_day
from tests.support.scenario import as_text, build_reports

NEW_EXCHANGE = """
[onyx]
name = "Onyx Options"
mic = "xcbo"
clock = [{ from = 2024-01-02, resting_time = "network" }]
simple = [{ from = 2024-01-02, window_ns = 300_000 }]
complex = [{ from = 2024-01-02, window_ns = 100_000 }]
resting = [{ from = 2024-01-02, window_ns = 50_000, after_ns = 100_000 }]
rule_517_02 = [{ from = 2024-01-02, applies = true }]
"""


def load_with(tmp_path, overrides):
    (tmp_path / "exchanges.toml").write_text(overrides, encoding="utf-8")
    return load_exchanges(open_store(tmp_path))


@pytest.mark.parametrize(
    ("exchange", "report", "eve", "day", "before_ns", "after_ns"),
    [
        ("miax", "simple", "2021-05-31", "2021-06-01", None, 200_000),
        ("pearl", "simple", "2021-05-31", "2021-06-01", None, 200_000),
        ("emerald", "simple", "2021-05-05", "2021-05-06", None, 200_000),
        ("sapphire", "simple", "2024-08-11", "2024-08-12", None, 200_000),
        ("miax", "complex", "2022-02-28", "2022-03-01", None, 200_000),
        ("miax", "complex", "2024-04-14", "2024-04-15", 200_000, 400_000),
        ("pearl", "complex", "2022-03-01", "2026-01-02", None, None),
        ("emerald", "complex", "2022-02-28", "2022-03-01", None, 200_000),
        ("emerald", "complex", "2024-04-14", "2024-04-15", 200_000, 400_000),
        ("sapphire", "complex", "2024-08-11", "2024-08-12", None, 400_000),
        ("miax", "resting", "2023-02-23", "2023-02-24", None, 200_000),
        ("pearl", "resting", "2023-02-23", "2023-02-24", None, 200_000),
        ("emerald", "resting", "2023-02-16", "2023-02-17", None, 200_000),
        ("sapphire", "resting", "2024-08-11", "2024-08-12", None, 200_000),
    ],
)
def test_when_each_window_came_into_force(exchange, report, eve, day, before_ns, after_ns):
    terms = [load_exchanges()[exchange].terms_on(date.fromisoformat(text)) for text in (eve, day)]
    assert [each.windows_ns.get(report) for each in terms] == [before_ns, after_ns]


@pytest.mark.parametrize(
    ("exchange", "day", "applies"),
    [
        ("miax", date(2023, 11, 28), False),
        ("miax", date(2023, 11, 29), True),
        ("emerald", date(2023, 12, 12), False),
        ("emerald", date(2023, 12, 13), True),
        ("pearl", date(2026, 1, 2), False),
        ("sapphire", date(2026, 1, 2), False),
    ],
)
def test_where_and_when_rule_517_02_applies(exchange, day, applies):
    assert load_exchanges()[exchange].terms_on(day).rejects_cancel_quotes is applies


def test_a_new_period_leaves_earlier_days_and_other_exchanges_alone(tmp_path):
    exchanges = load_with(tmp_path, "[emerald]\nsimple = [{ from = 2025-03-03, window_ns = 150_000 }]")
    windows_ns = {"simple": 200_000, "complex": 400_000, "resting": 200_000}
    assert exchanges["emerald"].terms_on(date(2025, 3, 3)).windows_ns == windows_ns | {"simple": 150_000}
    assert exchanges["emerald"].terms_on(date(2025, 2, 28)).windows_ns == windows_ns
    assert exchanges["miax"].terms_on(date(2025, 3, 3)).windows_ns == windows_ns


def test_a_period_with_a_built_in_date_replaces_that_period(tmp_path):
    exchanges = load_with(tmp_path, "[emerald]\nrule_517_02 = [{ from = 2023-12-13, applies = false }]")
    assert not exchanges["emerald"].terms_on(date(2024, 8, 12)).rejects_cancel_quotes


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("[emerald", "not valid TOML"),
        ("format_version = 2", "in format 2, but .* reads up to format 1"),
        ("[emerald]\nwindow = 5", r"\[emerald\] window"),
        ("[emerald]\nsimple = [{ from = 2025-03-03, window_ns = 0 }]", "simple.window_ns"),
        ("[emerald]\nsimple = [{ from = 2025-03-03, window_ns = 0.2 }]", "simple.window_ns"),
        ("[emerald]\nclock = [{ from = 2025-03-03, resting_time = 'wall' }]", "clock.resting_time"),
        ("[emrald]\nsimple = [{ from = 2025-03-03, window_ns = 1 }]", r"\[emrald\] name"),
        (NEW_EXCHANGE.replace("[onyx]", "['../onyx']"), "a-z, 0-9 and _"),
        (NEW_EXCHANGE.split("simple")[0], "offers no report"),
    ],
)
def test_a_bad_override_is_refused_with_its_file_and_cause(overrides, cause, tmp_path):
    with pytest.raises(InputError, match=f"exchanges.toml: .*{cause}"):
        load_with(tmp_path, overrides)


def test_a_new_exchange_is_reported_under_its_own_terms(tmp_path):
    inputs = random_day(0, underlyings=8)
    inputs.exchange = "onyx"
    for row in inputs.subscriptions + inputs.accepted_holds:
        row["exchange"] = "onyx"
    day = write_home(tmp_path, inputs)
    (tmp_path / "reference" / "exchanges.toml").write_text(
        f"{NEW_EXCHANGE}\ncancels = [{{ from = 2024-01-02, window_ns = 70_000 }}]"
    )
    terms = Terms(
        own_markets=("XCBO",),
        resting_clock="network_ts",
        windows_ns={"simple": 300_000, "complex": 100_000, "resting": 50_000, "cancels": 70_000},
        rejects_cancel_quotes=True,
        resting_after_ns=100_000,
    )
    expected = replay(inputs, terms)
    assert all(expected.values())
    assert {name: as_text(report) for name, report in build_reports(day).items()} == expected
