"""What one member's folder holds of a day. A file that is listed as a run left it is not read."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from ...contract.manifest import MANIFEST, SUMMARY, ManifestFile, is_overtaken, later_files
from ...delivery.audit import MemberOutcome
from ...delivery.history import History
from ...delivery.stored_manifest import StoredManifest
from ...errors import NotFoundError
from ...storage import Entry, Store

Listed = Mapping[str, Entry]  # a member's folder for one day, by file name


@dataclass(frozen=True)
class HeldFiles:
    """A member's files for one day, and whether all of them are there unaltered."""

    files: list[ManifestFile]  # those that its manifest names
    is_whole: bool = True
    is_withdrawn: bool = False

    @property
    def reports(self) -> set[str]:
        return {file.report for file in self.files} - {SUMMARY}


def held_files(history: History, member_id: str, listing: Listed | None) -> HeldFiles | None:
    """The member's files, or None if it never had the day. With no `listing`, what the records say."""
    day, sent = history.day, history.last_sent.get(member_id)
    withdrawn = HeldFiles([], is_withdrawn=True)
    lost = HeldFiles(sent.outcome.files, is_whole=False) if sent else None
    is_recorded_as_withdrawn = history.withdrawn_by(member_id) is not None
    if not listing or MANIFEST not in listing:
        if is_recorded_as_withdrawn:
            return withdrawn
        return HeldFiles(sent.outcome.files) if sent and listing is None else lost

    def has_later_revision(revision: int) -> bool:
        return is_overtaken(later_files(day.exchange, day.trade_date, revision, listing))

    if sent and not (is_recorded_as_withdrawn or has_later_revision(sent.revision)):
        names = {MANIFEST, *(file.path for file in sent.outcome.files)}
        if names <= unchanged_since(sent.outcome, listing):
            return HeldFiles(sent.outcome.files)

    stored = StoredManifest.read(history, member_id)
    if stored.withdrawn_by:
        return withdrawn
    if not (manifest := stored.manifest) or (sent and manifest.revision < sent.revision):
        return lost
    folder = day.outbox_of(member_id)
    are_intact = all(
        file.path in listing and checksum(folder, listing[file.path]) == file.sha256
        for file in manifest.files
    )
    return HeldFiles(manifest.files, are_intact and not has_later_revision(manifest.revision))


def unchanged_since(outcome: MemberOutcome, listing: Listed) -> set[str]:
    """The files that are listed just as they were when a run had written or checked them."""
    if outcome.folder_signature:
        names = [MANIFEST, *(file.path for file in outcome.files)]
        entries = [
            (entry.size_bytes, entry.version) if (entry := listing.get(name)) else None for name in names
        ]
        return (
            set(names)
            if hashlib.sha256(repr(entries).encode()).hexdigest() == outcome.folder_signature
            else set()
        )
    return {
        name for name, stamp in outcome.listed_as.items() if name in listing and listing[name].stamp == stamp
    }


@lru_cache(maxsize=100_000)  # the alerts sensor asks at every tick
def checksum(folder: Store, entry: Entry) -> str | None:
    try:
        return hashlib.sha256(folder.read(entry.key)).hexdigest()
    except NotFoundError:
        return None
