"""Rule 531(c): the Liquidity Taker Event Report for resting simple orders."""

from ..columns import RACE_COLUMNS
from ..windows import FromFirstAttempt
from .race_report import RaceReport

REPORT = RaceReport(
    name="resting",
    title="Resting orders",
    paragraph="531(c)",
    covers="orders long at rest on a series",
    on_strategies=False,
    window=FromFirstAttempt(),
    # Rule 531(c)(1)(ii) does not list the time from the order to its first response.
    columns=tuple(column for column in RACE_COLUMNS if column.name != "resting_to_first_response_ns"),
)
