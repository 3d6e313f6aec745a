"""The reports, one file each. Each one's asset, gate, files and dictionary entry follow from its `REPORT`."""

from importlib import import_module

from ..terms import REPORT_NAMES
from .declaration import Report

__all__ = ["REPORTS", "Report"]

REPORTS: dict[str, Report] = {name: import_module(f"{__name__}.{name}").REPORT for name in REPORT_NAMES}
