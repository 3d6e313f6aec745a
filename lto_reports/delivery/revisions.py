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

from ..contract.manifest import MANIFEST, Manifest, ManifestFile, earlier_manifest, file_stem
from ..errors import ConflictError, LtoError
from ..storage import Store
from .history import History
from .member_day import MemberDay, RenderedFile
from .next_revision import next_revision, remade_files
from .numbering import RevisionNumbers
from .request import Request
from .writes import commit, ensure_file

ATTEMPTS = 8  # each lost attempt is a rival's progress, so this is more than the runs of one day at once
_SENT_AGAIN = "Sent again, because a file of the previous revision was missing or damaged."


class WithheldError(LtoError):
    """The member's content has changed, and this run may not restate it."""


class StillWithdrawnError(LtoError):
    """The member's day is withdrawn, and this run may not deliver it again."""


@dataclass(frozen=True)
class PublishOptions:
    """What the run allows and requires when it publishes one member's day."""

    history: History
    request: Request
    # `confirm(restating)` raises if the content is out of date. It is called between reading the manifest and
    # replacing it, so a newer run's commit is either seen by it or makes the conditional write fail.
    confirm: Callable[[bool], None]
    reason: Callable[[], str | None]  # asked for only by a restatement
    may_restate: bool


@dataclass(frozen=True)
class Published:
    """The member's current revision, whether this run wrote it or found it in place."""

    manifest: Manifest
    manifest_sha256: str
    is_new: bool
    time: datetime
    repair: str | None = None  # what was found wrong at the target, and mended
    kept: str | None = None  # the name under which it kept the manifest before
    was_withdrawn: bool = False


def publish(member_day: MemberDay, options: PublishOptions) -> Published:
    """Make `member_day` the member's current revision."""
    folder = member_day.day.outbox_of(member_day.member_id)
    for _ in range(ATTEMPTS):
        with suppress(ConflictError):
            published = _attempt(folder, member_day, options)
            folder.discard_unfinished()
            return published
    raise ConflictError(f"{folder.locate(MANIFEST)}: other runs keep changing it; run the day again")


def _attempt(folder: Store, member_day: MemberDay, options: PublishOptions) -> Published:
    found = next_revision(options.history, member_day)
    if options.request.leaves_withdrawn(found.stored.withdrawn_by):
        raise StillWithdrawnError(f"{folder.locate()}: withdrawn")
    revision, repair, stored, held_sha256 = found.number, found.repair, found.stored, found.held_sha256
    if found.in_place:
        remade = remade_files(member_day, found.in_place, found.damaged)
        if sum(ensure_file(folder, path, content) for path, content in remade) == len(found.damaged):
            sha256 = hashlib.sha256(stored.content).hexdigest()
            return Published(found.in_place, sha256, False, found.listing[MANIFEST].modified, repair)

    restating, is_same = revision > 1, held_sha256 == member_day.content_sha256
    if restating and not is_same and not options.may_restate:
        raise WithheldError(f"{folder.locate()}: a new revision waits for the operator")
    reason = options.reason() if restating else None
    if restating and repair and (is_same or (held_sha256 is None and not reason)):
        reason = _SENT_AGAIN
    options.confirm(restating)  # spares the upload; the call that counts is the one before the commit
    files = [_upload(folder, member_day, revision, rendered) for rendered in member_day.report_files()]
    manifest = Manifest(
        member_id=member_day.member_id,
        exchange=member_day.day.exchange,
        trade_date=member_day.day.trade_date,
        revision=revision,
        restated_at=datetime.now(UTC) if restating else None,
        reason=reason,
        partial=bool(member_day.missing_underlyings or member_day.partial_note),
        missing_underlyings=member_day.missing_underlyings,
        partial_note=member_day.partial_note,
        content_sha256=member_day.content_sha256,
        columns_version=member_day.columns_version,
        files=files,
    )
    # The page says what the manifest does of a restatement, so it comes last.
    page = _upload(folder, member_day, revision, member_day.page(manifest.restatement))
    manifest = manifest.model_copy(update={"files": [*files, page]})
    kept = earlier_manifest(stored.manifest.revision) if stored.manifest else None
    if kept and not ensure_file(folder, kept, stored.content):
        kept = None
    options.confirm(restating)
    RevisionNumbers.for_member(options.history, member_day.member_id).claim(
        revision, member_day.content_sha256
    )
    commit(folder, MANIFEST, content := manifest.to_bytes(), stored.token)
    sha256, was_withdrawn = hashlib.sha256(content).hexdigest(), stored.withdrawn_by is not None
    return Published(manifest, sha256, True, datetime.now(UTC), repair, kept, was_withdrawn)


def _upload(folder: Store, member_day: MemberDay, revision: int, rendered: RenderedFile) -> ManifestFile:
    day = member_day.day
    stem = file_stem(day.exchange, day.trade_date, rendered.report, revision)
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
