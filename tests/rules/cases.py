"""Scenarios with their answers. Each is an underlying of its own, so one run of the pipeline serves many."""

import re
from dataclasses import dataclass
from datetime import date

import pytest

from tests.support.inputs import write_home
from tests.support.model import replay
from tests.support.scenario import TRADE_DATE, as_text, build_reports, scenario

_QUOTES = {"bid": "bbo_bid", "ask": "bbo_ask", "away_bid": "abbo_bid", "away_ask": "abbo_ask"}
_SHORT_NAMES = {"resting": "resting_order_ref", "response": "response_ref"}


@dataclass(frozen=True)
class Case:
    """`text` is a log as in `scenario`, then `=>`, then a table of every row that the reports must have.

    The table's header picks the columns: any of a report's, `report`, `resting` and `response` for the two
    references, or `bid`, `ask`, `away_bid` and `away_ask` as in 1.25x10. A `-` is an empty cell.
    """

    name: str
    text: str
    exchange: str = "emerald"
    trade_date: date = TRADE_DATE


def as_test(*cases, cancels_window_ns=None):
    """A test that the product, and the model too, give each case's rows, of `cancels` if it is on."""
    reports_by_session = {}

    @pytest.mark.parametrize("number", range(len(cases)), ids=[case.name for case in cases])
    def test(number, tmp_path):
        session = cases[number].exchange, cases[number].trade_date
        if session not in reports_by_session:
            reports_by_session[session] = _run(cases, session, tmp_path, cancels_window_ns)
        header, *expected = [line.split() for line in cases[number].text.split("=>")[1].strip().splitlines()]
        for source, reports in reports_by_session[session].items():
            found = [
                [_cell({"report": report, **row}, column) for column in header]
                for report, rows in reports.items()
                for row in rows
                if re.match(rf"U{number}\b", row["symbol"]) and (report == "cancels" or not cancels_window_ns)
            ]
            assert sorted(found) == sorted(expected), f"from the {source}"

    return test


def _run(cases, session, root, cancels_window_ns):
    logs = {
        f"U{number}": case.text.split("=>")[0]
        for number, case in enumerate(cases)
        if (case.exchange, case.trade_date) == session
    }
    inputs = scenario(exchange=session[0], trade_date=session[1], cancels_window_ns=cancels_window_ns, **logs)
    built = build_reports(write_home(root, inputs))
    return {"model": replay(inputs), "product": {name: as_text(frame) for name, frame in built.items()}}


def _cell(row, column):
    if column in _QUOTES:
        price, size = row[f"{_QUOTES[column]}_price"], row[f"{_QUOTES[column]}_size"]
        return f"{price.removesuffix('00')}x{size}" if price or size else "-"
    return row.get(_SHORT_NAMES.get(column, column)) or "-"
