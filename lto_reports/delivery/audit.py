"""The operator's record of every delivery. Records are only ever added.

A run writes `<id>.begun.json` before it sends anything and `<id>.json` when it ends, so even a killed run
leaves its inputs on record, and nothing is sent that could not be recorded.
"""

import uuid
from datetime import UTC, date, datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from .. import __version__
from ..contract.manifest import ManifestFile
from ..contract.reports import FIRST_VERSION
from ..home import Day
from ..plausibility.profile import Profile
from ..plausibility.verdict import Acceptance
from ..rule531.reference import DayReference
from ..warehouse import InputFile
from .launch import Launch
from .writes import ensure_file

FORMAT_VERSION = 1
BEGUN = ".begun.json"


class MemberOutcome(BaseModel, frozen=True):
    """What one run did for one member."""

    member_id: str
    outcome: Literal["delivered", "restated", "unchanged", "failed"]
    location: str
    revision: int | None = None
    delivered_at: datetime | None = None  # of this revision, which may be an earlier run's
    reason: str | None = None  # as its manifest gives it
    columns_version: int = FIRST_VERSION
    rows: dict[str, int] = {}
    mpids: dict[str, list[str]] | None = None  # those that have rows, by report
    files: list[ManifestFile] = []
    folder_signature: str | None = None  # of the manifest and those files, as the target listed them
    warnings: list[str] = []
    error: str | None = None


class DeliveryBasis(BaseModel, frozen=True):
    """What a delivery is made from, which is known before it starts."""

    format_version: int = FORMAT_VERSION
    id: str = Field(default_factory=lambda: f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:8]}")
    software_version: str = __version__
    exchange: str
    trade_date: date
    target: str
    started_at: datetime = Field(default_factory=lambda: datetime.now(UTC))
    reason: str | None = None
    launch: Launch | None = None
    due_at: datetime | None = None  # under the deadline that was then set
    reference: DayReference  # the terms, members and subscriptions that the gate applied
    inputs: list[InputFile] = []  # the landed and reference files that the reports were built from
    landing_signature: str | None = None
    quarantined: list[str] = []
    quarantine: bool = False  # whether the operator allowed one
    unattended: bool = False  # launched by the schedule or a sensor
    input_warnings: list[str] = []
    warning_kinds: list[str] = []  # of those, by their names in `WarningKind`
    accepted: list[Acceptance] = []  # the holds that were let through
    skipped_rows: dict[str, int] = {}  # by the kinds that the mapping skips
    # These tell which later changes can touch the day. In a record without them, any change may.
    log_signature: str | None = None
    mapping: dict[str, Any] | None = None
    mpids: list[str] | None = None  # all that are in the log
    traded_underlyings: list[str] | None = None

    @property
    def allowed_a_quarantine(self) -> bool:
        """A record without `quarantine` tells only by what was left out."""
        return self.quarantine or bool(self.quarantined)


class DeliveryRecord(DeliveryBasis, frozen=True):
    """A finished delivery: what it was made from, and what became of each member."""

    finished_at: datetime
    members: list[MemberOutcome]
    withheld: list[str] = []  # subscribers whose change of content waits for the operator
    warnings: list[str] = []  # all that are not about one member, those of the input among them
    profile: Profile | None = None

    @property
    def complete(self) -> bool:
        return all(member.outcome != "failed" for member in self.members)

    def left_in_doubt(self, member_id: str) -> bool:
        """Whether the run failed for the member after it had begun to send, and so may have committed."""
        return bool(self.inputs) and any(
            each.member_id == member_id and each.revision is None for each in self.members
        )

    @property
    def restated(self) -> bool:
        return any(member.revision and member.revision > 1 for member in self.members)


def record_start(day: Day, basis: DeliveryBasis) -> None:
    _write(day, f"{basis.id}{BEGUN}", basis)


def record_end(day: Day, record: DeliveryRecord) -> None:
    _write(day, f"{record.id}.json", record)


def _write(day: Day, key: str, record: DeliveryBasis) -> None:
    folder = day.home.audit / day.key
    folder.discard_unfinished()
    ensure_file(folder, key, record.model_dump_json(indent=1).encode())
