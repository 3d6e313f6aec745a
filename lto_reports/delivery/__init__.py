"""From the warehouse to each member: the gate, revisions and manifests, and the operator's audit record."""

from .audit import DeliveryRecord, MemberOutcome
from .checks import CHECKS
from .deliver import DeliveryError, deliver_day, record_nothing_owed
from .gate import CheckResult, inspect_report
from .history import History, delivery_history

__all__ = [
    "CHECKS",
    "CheckResult",
    "DeliveryError",
    "DeliveryRecord",
    "History",
    "MemberOutcome",
    "deliver_day",
    "delivery_history",
    "inspect_report",
    "record_nothing_owed",
]
