"""From the warehouse to each member: the gate, revisions and manifests, and the operator's audit record."""

from .audit import DeliveryRecord, MemberOutcome, delivery_history
from .checks import CHECKS
from .deliver import DeliveryError, deliver_day, is_delivered
from .gate import CheckResult, inspect_report
from .manifest import Manifest, read_manifest
from .verify import verify

__all__ = [
    "CHECKS",
    "CheckResult",
    "DeliveryError",
    "DeliveryRecord",
    "Manifest",
    "MemberOutcome",
    "deliver_day",
    "delivery_history",
    "inspect_report",
    "is_delivered",
    "read_manifest",
    "verify",
]
