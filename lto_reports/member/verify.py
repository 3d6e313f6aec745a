"""Checking deliveries against their manifests, with nothing but the right to list and read them."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from ..contract.manifest import DATA_FILE, EARLIER_MANIFEST, MANIFEST, Manifest, ManifestFile, read_manifest
from ..errors import LtoError, NotFoundError
from ..storage import Store, UnavailableError

THREADS = 4  # each holds one file


@dataclass
class Verdict:
    """What was found in one member's folder for one exchange and day."""

    location: str
    files_checked: int = 0
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def verify(store: Store) -> Iterator[Verdict]:
    """A verdict on every revision of each delivery at any depth under `store`."""
    names_by_folder: dict[str, set[str]] = defaultdict(set)
    for entry in store.files():
        folder, _, name = entry.key.rpartition("/")
        if not name.startswith("."):
            names_by_folder[folder].add(name)
    deliveries = {
        folder: names
        for folder, names in names_by_folder.items()
        if any(_is_manifest(name) or DATA_FILE.fullmatch(name) for name in names)
    }
    if not deliveries:
        raise NotFoundError(f"{store.locate()}: no deliveries there")
    with ThreadPoolExecutor(THREADS, "verify") as pool:
        yield from pool.map(partial(_verify_folder, store), deliveries, deliveries.values())


def _is_manifest(name: str) -> bool:
    return name == MANIFEST or bool(EARLIER_MANIFEST.fullmatch(name))


def _verify_folder(root: Store, path: str, names: set[str]) -> Verdict:
    folder = root / path if path else root
    verdict = Verdict(folder.locate())
    if MANIFEST not in names:
        verdict.faults.append(f"{folder.locate(MANIFEST)}: missing, so the delivery is unfinished")
    manifests: dict[str, Manifest] = {}
    for name in sorted(filter(_is_manifest, names)):
        with _recorded(verdict.faults):
            manifests[name] = read_manifest(folder, name)
            _check_place(manifests[name], folder.locate(name), [*filter(None, path.split("/"))])

    revisions = {manifest.revision: manifest for manifest in manifests.values()}
    for revision, manifest in sorted(revisions.items()):
        successor = revisions.get(revision + 1)
        sent_again = successor is not None and successor.content_sha256 == manifest.content_sha256
        for file in manifest.files:
            verdict.files_checked += 1
            with _recorded(verdict.notes if sent_again else verdict.faults):
                _check_file(folder, file, manifest, names)

    current = manifests.get(MANIFEST)
    if current and current.revision < max(revisions):
        verdict.faults.append(f"{folder.locate(MANIFEST)}: older than revision {max(revisions)}")
    if current and current.partial:
        verdict.notes.append(
            f"{folder.locate()}: a partial day, without {', '.join(current.missing_underlyings)}"
        )
    if current:
        named = {file.path for manifest in manifests.values() for file in manifest.files}
        strays = sorted(name for name in names - named if not _is_manifest(name))
        verdict.notes += [
            f"{folder.locate(name)}: in no manifest, so no part of a delivery" for name in strays
        ]
    return verdict


@contextmanager
def _recorded(findings: list[str]) -> Iterator[None]:
    try:
        yield
    except UnavailableError:
        raise
    except LtoError as error:
        findings.append(str(error))


def _check_place(manifest: Manifest, place: str, folders: list[str]) -> None:
    """Only folders below the root count, since a member may copy its own to any name."""
    expected = manifest.folder.split("/")
    if any(found != wanted for found, wanted in zip(reversed(folders), reversed(expected), strict=False)):
        raise LtoError(f"{place}: belongs in {manifest.folder}")


def _check_file(folder: Store, file: ManifestFile, manifest: Manifest, names: set[str]) -> None:
    place = folder.locate(file.path)
    if file.path not in names:  # asked for it, S3 would tell a member only that access is denied
        raise LtoError(f"{place}: missing")
    content = folder.read(file.path)
    if len(content) != file.bytes:
        raise LtoError(f"{place}: {len(content):,} bytes, but the manifest says {file.bytes:,}")
    if hashlib.sha256(content).hexdigest() != file.sha256:
        raise LtoError(f"{place}: its SHA-256 is not the manifest's")
    if file.format not in ("csv", "parquet"):
        return
    try:
        scan = pl.scan_csv(content, infer_schema=False) if file.format == "csv" else pl.scan_parquet(content)
        rows, own = scan.select(pl.len(), (pl.col("member_id") == manifest.member_id).sum()).collect().row(0)
    except pl.exceptions.PolarsError:
        raise LtoError(f"{place}: cannot be read as a report") from None
    if rows != file.rows:
        raise LtoError(f"{place}: {rows:,} rows, but the manifest says {file.rows:,}")
    if own != rows:
        raise LtoError(f"{place}: not all of its rows are {manifest.member_id}'s")
