"""What the operator has chosen for a run, whether it is real or dry."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lto_reports.home import Day


@dataclass(frozen=True)
class Choices:
    quarantine: bool = False
    accept: Sequence[str] = ()
    reason: str | None = None
    member_reason: str | None = None
    partial: str | None = None
    columns_version: int | None = None
    verbose: bool = False
    is_backfill: bool = False
    quarantined_before: Collection["Day"] = ()

    def may_quarantine(self, day: "Day") -> bool:
        return self.quarantine or day in self.quarantined_before
