"""What one member's folder holds of a day. While it is listed as its last run left it, nothing is read."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...contract.manifest import (
    MANIFEST,
    SUMMARY,
    ManifestFile,
    earlier_manifest,
    folder_signature,
    matches_checksum,
    read_manifest,
)
from ...delivery.history import SentRevision
from ...errors import NotFoundError
from ...home import Day
from ...storage import Entry
from ...storage.records import DamagedRecordError


@dataclass(frozen=True)
class HeldFiles:
    """A member's files for one day, and whether all of them are there unaltered."""

    files: list[ManifestFile]  # those that its manifest names
    is_whole: bool = True

    @property
    def reports(self) -> set[str]:
        return {file.report for file in self.files} - {SUMMARY}


def held_files(
    day: Day, member_id: str, listing: Mapping[str, Entry] | None, sent: SentRevision | None
) -> HeldFiles | None:
    """The member's files, or None if it never had the day. With no `listing`, those last sent."""
    if sent and (listing is None or _is_as_last_sent(listing, sent)):
        return HeldFiles(sent.outcome.files)
    lost = HeldFiles(sent.outcome.files, is_whole=False) if sent else None
    if not listing or MANIFEST not in listing:
        return lost
    folder = day.outbox_of(member_id)
    try:
        manifest = read_manifest(folder)
    except (NotFoundError, DamagedRecordError):
        return lost
    is_right_manifest = manifest.folder == f"{member_id}/{day.key}"
    if not is_right_manifest or (sent and manifest.revision < sent.revision):
        return lost

    def is_intact(file: ManifestFile) -> bool:
        if not (entry := listing.get(file.path)) or entry.size_bytes != file.bytes:
            return False
        # A manifest is written after its files, so only a later file can have been written over.
        return entry.modified <= listing[MANIFEST].modified or matches_checksum(folder, file)

    return HeldFiles(manifest.files, all(map(is_intact, manifest.files)))


def _is_as_last_sent(listing: Mapping[str, Entry], sent: SentRevision) -> bool:
    is_replaced = earlier_manifest(sent.revision) in listing
    return not is_replaced and sent.outcome.folder_signature == folder_signature(sent.outcome.files, listing)
