"""From the warehouse to each member: the gate, revisions, withdrawals, and the operator's audit record."""

from .audit import DeliveryRecord, MemberOutcome
from .checks import CHECKS
from .deliver import DeliveryError, deliver_day, record_nothing_owed
from .gate import CheckResult, inspect_report
from .history import History, delivery_history
from .launch import Launch, operator_name

__all__ = [
    "CHECKS",
    "CheckResult",
    "DeliveryError",
    "DeliveryRecord",
    "History",
    "Launch",
    "MemberOutcome",
    "deliver_day",
    "delivery_history",
    "inspect_report",
    "operator_name",
    "record_nothing_owed",
]
