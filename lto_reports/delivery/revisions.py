"""Publishing a member's day in its folder, so that no crash and no rival run can make a manifest wrong.

1. Read the manifest. If it has the same content and its files match it, there is nothing to do.
2. Create the next revision's files. Nothing is ever written over.
3. Keep a copy of the manifest that is about to be replaced, and claim the revision's number.
4. Write the new manifest, provided that the one read in step 1 is still there. Otherwise start again.

Step 4 is the only commit, so there is no half-made revision for a later run to finish or undo.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count

from ..contract.manifest import MANIFEST, Manifest, ManifestFile, earlier_manifest
from ..errors import ConflictError, LtoError
from ..storage import Store
from .member_day import MemberDay, RenderedFile
from .next_revision import next_revision, remade_files
from .numbering import RevisionNumbers
from .writes import commit, ensure_file

ATTEMPTS = 8  # each lost attempt is a rival's progress, so this is more than the runs of one day at once
_SENT_AGAIN = "Sent again, because a file of the previous revision was missing or damaged."


class WithheldError(LtoError):
    """The member's content has changed, and this run may not restate it."""


@dataclass(frozen=True)
class PublishOptions:
    """What the run allows and requires when it publishes one member's day."""

    numbering: RevisionNumbers
    # `confirm(restating)` raises if the content is out of date. It is called between reading the manifest and
    # replacing it, so a newer run's commit is either seen by it or makes the conditional write fail.
    confirm: Callable[[bool], None]
    reason: str | None = None
    may_restate: bool = True


@dataclass(frozen=True)
class Published:
    """The member's current revision, whether this run wrote it or found it in place."""

    manifest: Manifest
    is_new: bool
    time: datetime
    repair: str | None = None  # what was found wrong at the target, and mended


def publish(folder: Store, member_day: MemberDay, options: PublishOptions) -> Published:
    """Make `member_day` the member's current revision."""
    for _ in range(ATTEMPTS):
        with suppress(ConflictError):
            published = _attempt(folder, member_day, options)
            folder.discard_unfinished()
            return published
    raise ConflictError(f"{folder.locate(MANIFEST)}: other runs keep changing it; run the day again")


def _attempt(folder: Store, member_day: MemberDay, options: PublishOptions) -> Published:
    found = next_revision(folder, member_day, options.numbering)
    revision, repair, stored, held_sha256 = found.number, found.repair, found.stored, found.held_sha256
    if found.in_place:
        remade = remade_files(member_day, found.in_place, found.damaged)
        if sum(ensure_file(folder, path, content) for path, content in remade) == len(found.damaged):
            return Published(found.in_place, False, found.listing[MANIFEST].modified, repair)

    restating, is_same = revision > 1, held_sha256 == member_day.content_sha256
    if restating and not is_same and not options.may_restate:
        raise WithheldError(f"{folder.locate()}: a new revision waits for the operator")
    is_sent_again = repair and (is_same or (held_sha256 is None and not options.reason))
    options.confirm(restating)  # spares the upload; the call that counts is the one before the commit
    files = [_upload(folder, member_day, revision, rendered) for rendered in member_day.report_files()]
    manifest = Manifest(
        member_id=member_day.member_id,
        exchange=member_day.day.exchange,
        trade_date=member_day.day.trade_date,
        revision=revision,
        restated_at=datetime.now(UTC) if restating else None,
        reason=(_SENT_AGAIN if is_sent_again else options.reason) if restating else None,
        partial=bool(member_day.missing_underlyings),
        missing_underlyings=member_day.missing_underlyings,
        content_sha256=member_day.content_sha256,
        columns_version=member_day.columns_version,
        files=files,
    )
    # The page says what the manifest does of a restatement, so it comes last.
    page = _upload(folder, member_day, revision, member_day.page(manifest.restatement))
    manifest = manifest.model_copy(update={"files": [*files, page]})
    if stored.manifest:
        ensure_file(folder, earlier_manifest(stored.manifest.revision), stored.content)
    options.confirm(restating)
    options.numbering.claim(revision, member_day.content_sha256)
    commit(folder, MANIFEST, manifest.to_bytes(), stored.token)
    return Published(manifest, True, datetime.now(UTC), repair)


def _upload(folder: Store, member_day: MemberDay, revision: int, rendered: RenderedFile) -> ManifestFile:
    day = member_day.day
    stem = f"{day.exchange}_{rendered.report}_{day.trade_date:%Y%m%d}_r{revision}"
    # Other bytes under a name are a crashed run's or a rival's. A rival may yet commit them, so they stay.
    names = (f"{stem}{f'_{n}' if n > 1 else ''}.{rendered.format}" for n in count(1))
    return ManifestFile(
        report=rendered.report,
        format=rendered.format,
        path=next(name for name in names if ensure_file(folder, name, rendered.content)),
        rows=rendered.rows,
        bytes=len(rendered.content),
        sha256=hashlib.sha256(rendered.content).hexdigest(),
    )
