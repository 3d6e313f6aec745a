"""Cancels that came too late. Rule 531 has no such report, so an exchange needs a rule filing to offer it."""

from ..columns import WITHDRAWAL_COLUMNS
from ..windows import FromTaker
from .withdrawal_report import WithdrawalReport

REPORT = WithdrawalReport(name="cancels", title="Cancels", window=FromTaker(), columns=WITHDRAWAL_COLUMNS)
