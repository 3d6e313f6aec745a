"""What one member's folder holds of a day. While it is listed as its last run left it, nothing is read."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..delivery.history import Sent
from ..errors import NotFoundError
from ..home import Day
from ..member_files.manifest import (
    MANIFEST,
    SUMMARY,
    ManifestFile,
    earlier_manifest,
    folder_signature,
    is_sound,
    read_manifest,
)
from ..storage import Entry
from ..storage.records import DamagedRecordError


@dataclass(frozen=True)
class Holding:
    files: list[ManifestFile]  # those that its manifest names
    is_whole: bool = True

    @property
    def reports(self) -> set[str]:
        return {file.report for file in self.files} - {SUMMARY}


def holding(
    day: Day, member_id: str, listing: Mapping[str, Entry] | None, sent: Sent | None
) -> Holding | None:
    """None if it has never had the day. Without a `listing`, it is taken to hold what it was last sent."""
    if sent and (listing is None or _is_as_left(listing, sent)):
        return Holding(sent.outcome.files)
    lost = Holding(sent.outcome.files, is_whole=False) if sent else None
    if not listing or MANIFEST not in listing:
        return lost
    folder = day.outbox_of(member_id)
    try:
        manifest = read_manifest(folder)
    except (NotFoundError, DamagedRecordError):
        return lost
    is_its_own = (manifest.member_id, manifest.exchange, manifest.trade_date) == (
        member_id,
        day.exchange,
        day.trade_date,
    )
    if not is_its_own or (sent and manifest.revision < sent.revision):
        return lost

    def is_there(file: ManifestFile) -> bool:
        if not (entry := listing.get(file.path)) or entry.size_bytes != file.bytes:
            return False
        # A manifest is written after its files, so only a later file can have been written over.
        return entry.modified <= listing[MANIFEST].modified or is_sound(folder, file)

    return Holding(manifest.files, all(map(is_there, manifest.files)))


def _is_as_left(listing: Mapping[str, Entry], sent: Sent) -> bool:
    is_replaced = earlier_manifest(sent.revision) in listing
    return not is_replaced and sent.outcome.folder_signature == folder_signature(sent.outcome.files, listing)
