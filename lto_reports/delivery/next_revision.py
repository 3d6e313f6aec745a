"""What a member's folder holds of a day, and so what a run has to send. Nothing here writes."""

import hashlib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain

from ..contract.manifest import (
    DATA_FILE,
    EARLIER_MANIFEST,
    MANIFEST,
    Manifest,
    ManifestFile,
    is_overtaken,
    later_files,
    matches_checksum,
)
from ..storage import Entry
from .history import History
from .member_day import MemberDay
from .numbering import RevisionNumbers
from .stored_manifest import StoredManifest


@dataclass(frozen=True)
class NextRevision:
    """How a member's day stands to what its folder holds."""

    stored: StoredManifest
    listing: Mapping[str, Entry]
    number: int  # the revision that it gets, if one has to be sent
    held_sha256: str | None  # of the content that the member was last given, if that is known
    in_place: Manifest | None = None  # the current manifest, if it has this very content
    damaged: list[ManifestFile] = field(default_factory=list)  # among that manifest's files
    repair: str | None = None  # what is wrong at the target


def next_revision(history: History, member_day: MemberDay) -> NextRevision:
    day, member_id = history.day, member_day.member_id
    folder, numbering = day.outbox_of(member_id), RevisionNumbers.for_member(history, member_id)
    # The claims first: one that a rival makes from here on is then met by our own.
    last, stored = numbering.last(), StoredManifest.read(history, member_id)
    stored.require_own(folder.locate(MANIFEST))
    listing = {entry.key: entry for entry in folder.files()}
    seen, current = last_revision(stored, listing), stored.manifest
    number = max(seen, last.revision) + 1

    if current and current.revision >= last.revision:
        if current.content_sha256 != member_day.content_sha256:
            return NextRevision(stored, listing, number, current.content_sha256)
        if is_overtaken(later_files(day.exchange, day.trade_date, current.revision, listing)):
            # The member cannot tell an abandoned revision from a manifest that was rolled back.
            repair: str | None = f"{folder.locate(MANIFEST)} was older than the files beside it"
            return NextRevision(stored, listing, number, current.content_sha256, repair=repair)
        damaged = [
            file for file in current.files if file.path not in listing or not matches_checksum(folder, file)
        ]
        repair = f"{folder.locate(damaged[0].path)} was missing or damaged" if damaged else None
        return NextRevision(stored, listing, number, current.content_sha256, current, damaged, repair)

    # The last number's manifest was lost, or a run that claimed it never wrote one.
    held_sha256 = last.content_sha256 if last.revision >= seen else None
    if held_sha256 == member_day.content_sha256:
        number = last.revision
    was_lost = (current.revision if current else 0) < max(seen, numbering.last_recorded)
    repair = f"{folder.locate(MANIFEST)} was missing or damaged" if was_lost else None
    return NextRevision(stored, listing, number, held_sha256, repair=repair)


def remade_files(
    member_day: MemberDay, manifest: Manifest, damaged: Collection[ManifestFile]
) -> Iterator[tuple[str, bytes]]:
    """The name and content of each damaged file whose very bytes can be made again."""
    paths = {file.sha256: [each.path for each in damaged if each.sha256 == file.sha256] for file in damaged}
    if not paths:
        return
    for rendered in chain(member_day.report_files(), [member_day.page(manifest.restatement)]):
        for path in paths.pop(hashlib.sha256(rendered.content).hexdigest(), ()):
            yield path, rendered.content


def last_revision(stored: StoredManifest, names: Collection[str]) -> int:
    """The highest revision that the folder shows the member may have seen, or 0."""
    kept = _highest(EARLIER_MANIFEST, names)
    if stored.manifest:
        return max(stored.manifest.revision, kept)
    highest = max(_highest(DATA_FILE, names), kept + 1)
    # First-revision files with no manifest at all are what a crashed run leaves.
    return 0 if stored.token is None and highest == 1 else highest


def _highest(pattern: re.Pattern[str], names: Collection[str]) -> int:
    return max((int(match[1]) for name in names if (match := pattern.fullmatch(name))), default=0)
