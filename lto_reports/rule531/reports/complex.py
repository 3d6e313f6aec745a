"""Rule 531(b): the Liquidity Taker Event Report for complex orders.

It covers each order that rests on a strategy, and the responses that come just after it. Its paragraphs
follow those of Rule 531(a), with the Complex BBO and Complex ABBO for the BBO and ABBO.
"""

from ...contract.reports import RACE_CONTRACTS
from ..windows import FromArrival
from .race_report import RaceReport

REPORT = RaceReport(RACE_CONTRACTS["complex"], window=FromArrival())
