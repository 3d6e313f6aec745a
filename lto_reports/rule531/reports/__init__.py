"""The reports, one file each. Each one's asset, gate, files and dictionary entry follow from its `REPORT`."""

from importlib import import_module

from ...contract.reports import REPORT_NAMES
from .declaration import Report
from .race_report import RaceReport
from .withdrawal_report import WithdrawalReport

__all__ = ["RACE_REPORTS", "REPORTS", "WITHDRAWAL_REPORTS", "RaceReport", "Report", "WithdrawalReport"]

REPORTS: dict[str, Report] = {name: import_module(f"{__name__}.{name}").REPORT for name in REPORT_NAMES}
RACE_REPORTS = {name: report for name, report in REPORTS.items() if isinstance(report, RaceReport)}
WITHDRAWAL_REPORTS = {
    name: report for name, report in REPORTS.items() if isinstance(report, WithdrawalReport)
}
