"""Rule 531(b): the Liquidity Taker Event Report for complex orders."""

from ..columns import RACE_COLUMNS
from ..windows import FromArrival
from .race_report import RaceReport

REPORT = RaceReport(
    name="complex",
    title="Complex orders",
    paragraph="531(b)",
    covers="orders that had just come to rest on a strategy",
    on_strategies=True,
    window=FromArrival(),
    columns=RACE_COLUMNS,
)
