"""Rule 531(a): the Liquidity Taker Event Report for simple orders.

It covers each order that rests on a series, and the responses that come just after it.
"""

from ...contract.reports import RACE_CONTRACTS
from ..windows import FromArrival
from .race_report import RaceReport

REPORT = RaceReport(RACE_CONTRACTS["simple"], window=FromArrival())
