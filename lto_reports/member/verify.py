"""Checking deliveries against their manifests, with nothing but the right to list and read them."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from ..contract.manifest import (
    DATA_FILE,
    EARLIER_MANIFEST,
    MANIFEST,
    SUMMARY,
    Manifest,
    ManifestFile,
    content_digest,
    read_manifest,
    revision_in,
)
from ..contract.report_file import formula_rows
from ..errors import LtoError, NotFoundError
from ..storage import Store, UnavailableError
from .extent import Extent, HeldDay
from .notices import partial_notice, unlisted_files_notice, withdrawal_notice
from .ownership import stated_owners

THREADS = 4  # each holds one file

_Path = tuple[str, ...]  # the folders below the root
_Formulas = dict[str, list[int]]


@dataclass
class Verdict:
    """What was found in one folder. That of a delivery has one member's files for one exchange and day."""

    path: _Path
    is_delivery: bool
    files_checked: int = 0
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    current: Manifest | None = None
    # The place of each manifest and of each file in none, with the member whose it is.
    owners: list[tuple[str, str]] = field(default_factory=list)


def verify(store: Store) -> list[Verdict]:
    """A verdict on every revision of each delivery at any depth under `store`."""
    names_by_folder: dict[_Path, set[str]] = defaultdict(set)
    for entry in store.files():
        *folders, name = entry.key.split("/")
        if not name.startswith("."):
            names_by_folder[tuple(folders)].add(name)
    if not any(map(_is_delivery, names_by_folder.values())):
        raise NotFoundError(f"{store.locate()}: no deliveries there")
    with ThreadPoolExecutor(THREADS, "verify") as pool:
        verdicts = list(pool.map(partial(_verify_folder, store), names_by_folder, names_by_folder.values()))
    _check_owners(verdicts, store.locate().split("/"))
    return [verdict for verdict in verdicts if verdict.is_delivery or verdict.faults]


def extents(verdicts: Sequence[Verdict]) -> Iterator[Extent]:
    """The days of each member that the verdicts have a current manifest of."""
    by_member = defaultdict(list)
    for manifest in sorted(
        (each.current for each in verdicts if each.current), key=lambda each: each.trade_date
    ):
        by_member[manifest.member_id].append(manifest)
    for member_id, manifests in sorted(by_member.items()):
        days = [
            HeldDay(each.exchange, each.trade_date, dict.fromkeys(each.reports, each.revision))
            for each in manifests
            if not each.withdrawn
        ]
        yield Extent(member_id, days, [each for each in manifests if each.withdrawn])


def _is_manifest(name: str) -> bool:
    return name == MANIFEST or bool(EARLIER_MANIFEST.fullmatch(name))


def _is_delivery(names: set[str]) -> bool:
    return any(_is_manifest(name) or DATA_FILE.fullmatch(name) for name in names)


def _verify_folder(root: Store, path: _Path, names: set[str]) -> Verdict:
    folder = root / "/".join(path) if path else root
    verdict = Verdict(path, _is_delivery(names))
    if verdict.is_delivery and MANIFEST not in names:
        verdict.faults.append(f"{folder.locate(MANIFEST)}: missing, so the delivery is unfinished")
    manifests: dict[str, Manifest] = {}
    for name in sorted(filter(_is_manifest, names)):
        with _recorded(verdict.faults):
            manifests[name] = read_manifest(folder, name)
            verdict.owners.append((folder.locate(name), manifests[name].member_id))
            _check_place(manifests[name], folder.locate(name), path)

    current = verdict.current = manifests.get(MANIFEST)
    if current and current.withdrawn:
        verdict.notes.append(withdrawal_notice(current))
        verdict.faults += [
            f"{folder.locate(name)}: withdrawn, so delete it and do not use it"
            for name in sorted(names)
            if revision_in(name)
        ]
        manifests = {MANIFEST: current}
    _check_revisions(verdict, folder, manifests, names)
    if current and current.partial:
        verdict.notes.append(f"{folder.locate()}: a partial day, {partial_notice(current)}")

    named = {file.path for manifest in manifests.values() for file in manifest.files}
    for name in sorted(name for name in names - named if not _is_manifest(name)):
        with _recorded(verdict.faults):
            owners = stated_owners(folder.read(name))
            verdict.owners += [
                (folder.locate(name), each) for each in sorted(owners.member_ids if owners else ())
            ]
        if current and not (current.withdrawn and revision_in(name)):
            verdict.notes.append(f"{folder.locate(name)}: in no manifest, so no part of a delivery")
    if current:
        with _recorded(verdict.faults):
            unlisted_files_notice(folder, current, names)
    return verdict


def _check_revisions(
    verdict: Verdict, folder: Store, manifests: dict[str, Manifest], names: set[str]
) -> None:
    revisions = {manifest.revision: name for name, manifest in reversed(manifests.items())}
    for revision, name in sorted(revisions.items()):
        manifest, successor = manifests[name], manifests.get(revisions.get(revision + 1, ""))
        sent_again = successor is not None and successor.content_sha256 == manifest.content_sha256
        findings, formulas = verdict.notes if sent_again else verdict.faults, {}
        for file in manifest.files:
            verdict.files_checked += 1
            with _recorded(findings):
                formulas[file.report, file.format] = _check_file(folder, file, manifest, names)
        if len(formulas) == len(manifest.files) and (fault := _how_altered(manifest, formulas)):
            findings.append(f"{folder.locate(name)}: has been altered, since {fault}")


def _check_owners(verdicts: Sequence[Verdict], root: list[str]) -> None:
    """Whatever is in a member's folder, at any depth, must be that member's.

    A member may copy its folder to any name. If that is no member's, most of its days say whose it is.
    """
    members_in: dict[_Path, Counter[str]] = defaultdict(Counter)
    for verdict in verdicts:
        if verdict.current:
            members_in[verdict.path[:-2]][verdict.current.member_id] += 1
    owner_of = {
        path: next(
            (name for name in path[-1:] or root[::-1] if name in members), members.most_common(1)[0][0]
        )
        for path, members in members_in.items()
    }
    for verdict in verdicts:
        above = (owner_of.get(verdict.path[:depth]) for depth in range(len(verdict.path) + 1))
        if owner := next(filter(None, above), None):
            verdict.faults += [
                f"{place}: belongs to {member_id}, but is among the files of {owner}"
                for place, member_id in verdict.owners
                if member_id != owner
            ]


@contextmanager
def _recorded(findings: list[str]) -> Iterator[None]:
    try:
        yield
    except UnavailableError:
        raise
    except LtoError as error:
        findings.append(str(error))


def _check_place(manifest: Manifest, place: str, folders: _Path) -> None:
    """Only folders below the root count, since a member may copy its own to any name."""
    expected = manifest.folder.split("/")
    if any(found != wanted for found, wanted in zip(reversed(folders), reversed(expected), strict=False)):
        raise LtoError(f"{place}: belongs in {manifest.folder}")


def _check_file(folder: Store, file: ManifestFile, manifest: Manifest, names: set[str]) -> _Formulas:
    """Returns a Parquet file's `formula_rows`."""
    place = folder.locate(file.path)
    if file.path not in names:  # asked for it, S3 would tell a member only that access is denied
        raise LtoError(f"{place}: missing")
    content = folder.read(file.path)
    if len(content) != file.bytes:
        raise LtoError(f"{place}: {len(content):,} bytes, but the manifest says {file.bytes:,}")
    if hashlib.sha256(content).hexdigest() != file.sha256:
        raise LtoError(f"{place}: its SHA-256 is not the manifest's")
    if file.format not in ("csv", "parquet"):
        return {}
    try:
        if file.format == "csv":
            rows = pl.read_csv(content, infer_schema=False, columns=["member_id"])
        else:
            rows = pl.scan_parquet(content).select(pl.col(pl.String)).collect()
        own = (rows["member_id"] == manifest.member_id).sum()
    except pl.exceptions.PolarsError:
        raise LtoError(f"{place}: cannot be read as a report") from None
    if rows.height != file.rows:
        raise LtoError(f"{place}: {rows.height:,} rows, but the manifest says {file.rows:,}")
    if own != rows.height:
        raise LtoError(f"{place}: not all of its rows are {manifest.member_id}'s")
    return formula_rows(rows)


def _how_altered(manifest: Manifest, formulas: dict[tuple[str, str], _Formulas]) -> str | None:
    """What a manifest whose files are all sound says against itself, if anything."""
    if manifest.withdrawn:
        return "it is withdrawn and yet lists files" if manifest.files else None
    expected = {(SUMMARY, "html")} | {
        (report, form) for report in manifest.reports for form in ("csv", "parquet")
    }
    if not manifest.reports or expected - set(formulas):
        return "it does not list the page, and a CSV and a Parquet file for each report"
    for file in manifest.files:
        if revision_in(file.path) != manifest.revision or not file.path.startswith(
            manifest.stem_of(file.report)
        ):
            return f"{file.path} is not of its day and revision"
    if manifest.partial != bool(manifest.missing_underlyings or manifest.partial_note):
        return "`partial` does not agree with what it says is missing"
    csvs = (file for file in manifest.files if file.format == "csv")
    reports = {file.report: (file.sha256, formulas[file.report, "parquet"]) for file in csvs}
    if (
        content_digest(reports, manifest.missing_underlyings, manifest.partial_note)
        != manifest.content_sha256
    ):
        return "its reports and what it says is missing do not give its content_sha256"
    return None
