"""The kinds of audit record: a delivery, a run that was stopped, and a withdrawal.

A delivery writes `<id>.begun.json` before it sends anything and `<id>.json` when it ends, so even a killed
run leaves its inputs on record, and nothing is sent that could not be recorded. A withdrawal does likewise.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel

from ..contract.manifest import Manifest, ManifestFile
from ..contract.reports import FIRST_VERSION
from ..plausibility.profile import Profile
from ..plausibility.verdict import Acceptance
from ..rule531.reference import DayReference
from ..warehouse import InputFile
from .launch import Launch
from .records import BEGUN, ENDED, Record
from .targets import OUTBOX

STOPPED = "stopped-"
WITHDRAWAL = "withdrawal-"


def landed_checksums(inputs: Iterable[InputFile], day_key: str) -> set[str]:
    """Of the inputs that are not reference data."""
    return {file.sha256 for file in inputs if f"/{day_key}/" in file.location}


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
    manifest_sha256: str | None = None
    # The size and version with which the target listed each file that the run had written or checked.
    listed_as: dict[str, str] = {}
    folder_signature: str | None = None  # an earlier release's digest of the same
    warnings: list[str] = []
    error: str | None = None


class Reattributed(BaseModel, frozen=True):
    """One report of an earlier revision, which has orders that the log now gives to these MPIDs."""

    member_id: str
    revision: int
    report: str
    mpids: list[str]


class DeliveryBasis(Record, frozen=True):
    """What a delivery is made from, which is known before it starts."""

    due_at: datetime | None = None  # under the deadline that was then set
    reference: DayReference  # the terms, members and subscriptions that the gate applied
    inputs: list[InputFile] = []  # the landed and reference files that the reports were built from
    landing_signature: str | None = None
    quarantined: list[str] = []
    partial_note: str | None = None  # what else the operator says that the day lacks
    member_reason: str | None = None
    reattributed: list[Reattributed] = []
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
    def key(self) -> str:
        return f"{self.id}{BEGUN}"

    @property
    def was_own_outbox(self) -> bool:
        """An earlier release's record tells by where its reference data was."""
        root, _, name = self.target.rpartition("/")
        return bool(self.is_own_outbox) or (
            name == OUTBOX and any(file.location.startswith(f"{root}/reference/") for file in self.inputs)
        )

    @property
    def landed_checksums(self) -> set[str]:
        return landed_checksums(self.inputs, f"{self.exchange}/{self.trade_date}")

    @property
    def allowed_a_quarantine(self) -> bool:
        """A record without `quarantine` tells only by what was left out."""
        return self.quarantine or bool(self.quarantined)


class DeliveryRecord(DeliveryBasis, frozen=True):
    """A finished delivery: what it was made from, and what became of each member."""

    finished_at: datetime
    members: list[MemberOutcome]
    withheld: list[str] = []  # subscribers whose change of content waits for the operator
    left_withdrawn: list[str] = []  # subscribers whose withdrawn day this run might not deliver again
    warnings: list[str] = []  # all that are not about one member, those of the input among them
    profile: Profile | None = None

    @property
    def key(self) -> str:
        return f"{self.id}{ENDED}"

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


class Stop(Record, frozen=True):
    """A run that ended without delivering its day to everyone."""

    outcome: Literal["held", "refused", "failed"]
    asset: str | None  # None if it was refused before the first
    holds: list[str]
    message: str
    landed: dict[str, int]  # the size in bytes of each file that had landed

    @property
    def key(self) -> str:
        return f"{STOPPED}{self.id}{ENDED}"


class RemovedFile(BaseModel, frozen=True):
    path: str
    bytes: int
    sha256: str


class Withdrawal(Record, frozen=True):
    """What was taken back from one member's folder of the day."""

    member_id: str
    revisions: list[int]  # none for the whole day
    manifest: Manifest | None  # the one that stands in place of a whole day
    files: list[RemovedFile]
    finished_at: datetime | None = None
    finished_by: Launch | None = None

    @property
    def copies(self) -> str:
        """The folder beside the record that has a copy of each file."""
        return f"{WITHDRAWAL}{self.id}"

    @property
    def key(self) -> str:
        return f"{self.copies}{ENDED if self.finished_at else BEGUN}"
