"""Rule 531(a): the Liquidity Taker Event Report for simple orders."""

from ..columns import RACE_COLUMNS
from ..windows import FromArrival
from .race_report import RaceReport

REPORT = RaceReport(
    name="simple",
    title="Simple orders",
    paragraph="531(a)",
    covers="orders that had just come to rest on a series",
    on_strategies=False,
    window=FromArrival(),
    columns=RACE_COLUMNS,
)
