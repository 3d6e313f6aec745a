"""Two revisions of a member's days, side by side. It needs only the member's own files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from ..contract.manifest import EARLIER_MANIFEST, MANIFEST, Manifest, earlier_manifest, read_manifest
from ..errors import InputError
from ..storage import open_store
from .difference import Difference, compare_reports
from .extent import UNKNOWN_REVISION
from .gather import Delivered
from .parts import Session


@dataclass(frozen=True)
class Revision:
    """What some files hold of one day."""

    number: int | None  # None if they lack the day, do not say, or mix revisions
    manifest: Manifest | None
    reports: dict[str, pl.DataFrame]
    is_whole: bool  # False for single files, which do not say what other reports the day had

    @property
    def missing_underlyings(self) -> list[str]:
        return self.manifest.missing_underlyings if self.manifest else []

    @property
    def partial_note(self) -> str | None:
        return self.manifest.partial_note if self.manifest else None

    @property
    def is_withdrawn(self) -> bool:
        return bool(self.manifest and self.manifest.withdrawn)


@dataclass(frozen=True)
class Comparison:
    member_id: str
    session: Session
    old: Revision
    new: Revision
    differences: list[Difference]


def compare(old: Delivered, new: Delivered) -> Iterator[Comparison]:
    """A day at a time, for each day that either holds."""
    old_days, new_days = ([*each.days, *each.withdrawn] for each in (old, new))
    if len(old_days) == len(new_days) == 1 and old_days != new_days:
        first, second = (" ".join(map(str, days[0])) for days in (old_days, new_days))
        raise InputError(f"these are different days, {first} and {second}; give two revisions of one")
    for session in sorted({*old_days, *new_days}, key=lambda session: session[::-1]):
        before, after = _revision(old, session), _revision(new, session)
        if len(members := {*old.member_ids, *new.member_ids}) > 1:
            named = " and ".join(map(repr, sorted(members)))
            raise InputError(f"give one member's files at a time; these are of both {named}")
        differences = [
            each
            for each in compare_reports(before.reports, after.reports)
            if (each.old is not None or before.is_whole) and (each.new is not None or after.is_whole)
        ]
        if not (differences or before.is_withdrawn or after.is_withdrawn):
            raise InputError(f"these files of {session[0]} {session[1]} have no report in common")
        yield Comparison(next(iter(members), new.member_id), session, before, after, differences)


def manifests_to_compare(location: str, numbers: Sequence[int] | None) -> tuple[str, str]:
    """The places of two manifests in one day's folder: those revisions', or else the latest two."""
    folder = open_store(location.removesuffix(MANIFEST))
    if folder.locate().lower().endswith((".json", ".csv", ".parquet")):
        raise InputError(f"{location}: give its day's folder, or a second path to compare it with")
    if not (names := {entry.key for entry in folder.files()}):
        raise InputError(f"{folder.locate()}: no such folder, or an empty one")
    if MANIFEST not in names:
        raise InputError(
            f"{folder.locate()}: has no {MANIFEST}; give one day's folder, or two paths to compare"
        )
    kept = (int(match[1]) for name in names if (match := EARLIER_MANIFEST.fullmatch(name)))
    if (current := read_manifest(folder)).withdrawn:  # and its earlier revisions with it
        return folder.locate(MANIFEST), folder.locate(MANIFEST)
    held = {number: earlier_manifest(number) for number in kept} | {current.revision: MANIFEST}
    wanted = numbers or sorted(held)[-2:]
    if len(wanted) < 2:
        raise InputError(f"{folder.locate()}: has revision {wanted[0]} alone, so there is nothing to compare")
    if lacking := [number for number in wanted if number not in held]:
        has = ", ".join(map(str, sorted(held)))
        raise InputError(f"{folder.locate()}: has no revision {lacking[0]}, only {has}")
    old, new = (folder.locate(held[number]) for number in wanted)
    return old, new


def _revision(delivered: Delivered, session: Session) -> Revision:
    if manifest := delivered.withdrawn.get(session):
        return Revision(manifest.revision, manifest, {}, is_whole=True)
    read = delivered.read_day(session)
    numbers = {part.revision for part, _ in read}
    number = numbers.pop() if len(numbers) == 1 else UNKNOWN_REVISION
    manifest = next((part.manifest for part, _ in read if part.manifest and number), None)
    reports = {part.report: rows for part, rows in read}
    return Revision(
        None if number == UNKNOWN_REVISION else number,
        manifest,
        reports,
        all(part.whole_day for part, _ in read),
    )
