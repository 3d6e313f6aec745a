"""Rule 531(c): the Liquidity Taker Event Report for resting simple orders.

It covers each order that has rested on a series for more than 200 µs, and the responses that come with the
first attempt on it. Its paragraphs follow those of Rule 531(a), except that (c)(1)(ii) does not list the time
from the order to its first response. So `RESTING_COLUMNS` in `contract/v1.py` leaves that out, and what
(a)(1)(ii) letters (E), it letters (D).
"""

from ...contract.reports import RACE_CONTRACTS
from ..windows import FromFirstAttempt
from .race_report import RaceReport

REPORT = RaceReport(RACE_CONTRACTS["resting"], window=FromFirstAttempt())
