"""At one target, a revision number never stands for two contents, even if the member's files are lost.

A number is claimed in the audit area just before its manifest is written, so not even a killed run can use
one unrecorded.
"""

import hashlib
from dataclasses import dataclass

from pydantic import BaseModel

from ..errors import ConflictError
from ..storage import Store
from ..storage.records import DamagedRecordError, read_json
from .history import History
from .targets import target_name
from .writes import ensure_file

FORMAT_VERSION = 1


class Claim(BaseModel, frozen=True):
    """The audit area's note that a revision number is taken, and by which content."""

    format_version: int = FORMAT_VERSION
    revision: int
    content_sha256: str | None = None  # None if only the number is known


@dataclass(frozen=True)
class RevisionNumbers:
    """One member's revision numbers for one day."""

    claims: Store
    last_recorded: int  # the last revision that an audit record says it was sent, or 0

    @classmethod
    def for_member(cls, history: History, member_id: str) -> "RevisionNumbers":
        day, sent = history.day, history.last_sent.get(member_id)
        target = hashlib.sha256(target_name(day.home).encode()).hexdigest()[:16]
        claims = day.home.audit / "_revisions" / day.key / target / member_id
        recorded = [each.revision for each in (sent, history.withdrawn_by(member_id)) if each]
        return cls(claims, max(recorded, default=0))

    def last(self) -> Claim:
        """The highest number that the member may have seen. Its `revision` is 0 if there is none."""
        claimed = max((int(entry.key) for entry in self.claims.files() if entry.key.isdecimal()), default=0)
        if not claimed or claimed < self.last_recorded:
            return Claim(revision=self.last_recorded)
        try:
            return read_json(Claim, self.claims, str(claimed), FORMAT_VERSION)
        except DamagedRecordError:
            return Claim(revision=claimed)

    def claim(self, revision: int, content_sha256: str) -> None:
        """Raises `ConflictError` if a rival run has taken the number for other content."""
        claim = Claim(revision=revision, content_sha256=content_sha256)
        if not ensure_file(self.claims, str(revision), claim.model_dump_json().encode()):
            raise ConflictError(f"{self.claims.locate(str(revision))}: taken by another run")
        self.claims.discard_unfinished()
