"""The manifest that a member's folder holds of a day, held against the audit record."""

import hashlib
from dataclasses import dataclass

from ..contract.manifest import MANIFEST, Manifest, parse_manifest
from ..errors import NotFoundError, StorageError
from ..storage.records import DamagedRecordError
from .history import History, SentRevision


@dataclass(frozen=True)
class StoredManifest:
    content: bytes = b""
    token: str | None = None  # None without a manifest
    manifest: Manifest | None = None  # None too if it is damaged, altered or another folder's
    belongs_in: str | None = None  # that other folder
    withdrawn_by: Manifest | None = None  # if the day is withdrawn, even if that manifest is not in place

    @classmethod
    def read(cls, history: History, member_id: str) -> "StoredManifest":
        folder, withdrawn_by = history.day.outbox_of(member_id), history.withdrawn_by(member_id)
        try:
            content, token = folder.read_versioned(MANIFEST)
        except NotFoundError:
            return cls(withdrawn_by=withdrawn_by)
        try:
            manifest = parse_manifest(content, folder.locate(MANIFEST))
        except DamagedRecordError:
            return cls(content, token, withdrawn_by=withdrawn_by)
        if manifest.folder != f"{member_id}/{history.day.key}":
            return cls(content, token, belongs_in=manifest.folder, withdrawn_by=withdrawn_by)
        if _is_altered(history, manifest, content):
            return cls(content, token, withdrawn_by=withdrawn_by)
        if withdrawn_by and manifest.revision > withdrawn_by.revision:
            withdrawn_by = None  # a run that was killed has delivered the day again
        return cls(content, token, manifest, withdrawn_by=manifest if manifest.withdrawn else withdrawn_by)

    def require_own(self, place: str) -> None:
        if self.belongs_in:
            # Perhaps a link or a mount makes two members' folders one, so nothing may be written here.
            raise StorageError(
                f"{place}: is the manifest of {self.belongs_in}; find out how it got there, and take it back "
                "with `lto-reports withdraw`"
            )


def _is_altered(history: History, manifest: Manifest, content: bytes) -> bool:
    """Whether the records know of this revision or these files, and none has them in this manifest."""
    matches = [
        _is_as_sent(manifest, content, sent)
        for sent in history.sent_to(manifest.member_id)
        if sent.outcome.files == manifest.files
        or (sent.revision == manifest.revision and sent.record.went_to_target(history.day.home))
    ]
    matches += [
        each.manifest.to_bytes() == content
        for each in history.withdrawals_from(manifest.member_id)
        if each.manifest and each.manifest.revision == manifest.revision
    ]
    return bool(matches) and not any(matches)


def _is_as_sent(manifest: Manifest, content: bytes, sent: SentRevision) -> bool:
    outcome, missing = sent.outcome, sent.record.quarantined
    if outcome.manifest_sha256:
        return hashlib.sha256(content).hexdigest() == outcome.manifest_sha256
    # An earlier release recorded only these.
    return (
        (manifest.revision, manifest.files) == (outcome.revision, outcome.files)
        and (manifest.partial, manifest.missing_underlyings) == (bool(missing), missing)
        and not (manifest.withdrawn or manifest.partial_note)
        and manifest.reason == (outcome.reason if "reason" in outcome.model_fields_set else manifest.reason)
    )
