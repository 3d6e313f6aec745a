"""Cancels that came too late. Rule 531 has no such report, so an exchange needs a rule filing to offer it."""

from ...contract.reports import WITHDRAWAL_CONTRACTS
from ..windows import FromTaker
from .withdrawal_report import WithdrawalReport

REPORT = WithdrawalReport(WITHDRAWAL_CONTRACTS["cancels"], window=FromTaker())
