"""Finds the reports that some paths hold, each of one day. Their rows are read only when asked for."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from .. import __version__
from ..contract.column import Column
from ..contract.manifest import MANIFEST, Manifest, ManifestFile, earlier_manifest, read_manifest
from ..contract.races import RACES_FILE, REVISION
from ..contract.report_file import column_names, parse_report
from ..contract.reports import CONTRACTS, FIRST_VERSION, NEWEST_VERSION
from ..errors import InputError, LtoError, NotFoundError
from ..storage import Store, open_store
from .export_record import read_export_record, require_one_whole_export
from .extent import UNKNOWN_REVISION
from .notices import unlisted_files_notice

_REPORT = "|".join(CONTRACTS)
_DELIVERED_NAME = re.compile(rf"(?P<exchange>\w+)_(?P<report>{_REPORT})_(?P<date>\d{{8}})_r(?P<revision>\d+)")
_DATA_SUFFIXES = (".parquet", ".csv")
SESSION_COLUMNS = ("exchange", "trade_date")
_EXPORTED_NAMES = {f"{report}.parquet" for report in CONTRACTS}

Session = tuple[str, date]


@dataclass(frozen=True)
class Part:
    """One report of one day."""

    folder: Store
    files: tuple[tuple[str, str | None], ...]  # each format's name and SHA-256, the preferred one first
    session: Session
    report: str
    revision: int
    member_ids: tuple[str, ...]
    columns_version: int
    manifest: Manifest | None = None
    whole_day: bool = False  # reached by following its manifest, which names all of the day's reports
    is_stray: bool = False  # the day's manifest lies beside it, is no older, and does not name it
    is_replaced: bool = False  # a later manifest lies beside it

    @property
    def place(self) -> str:
        return self.folder.locate(self.files[0][0])

    @property
    def is_listed(self) -> bool:
        """Whether a manifest gives the file's checksum. Any other file may hold other days too."""
        return self.files[0][1] is not None

    def read_file(self, names: Collection[str] | None = None) -> pl.DataFrame:
        """Its version's columns, or those among `names`."""
        if self.columns_version > NEWEST_VERSION:
            raise LtoError(
                f"{self.place}: has version {self.columns_version} of the reports' columns, but lto-reports "
                f"{__version__} reads up to version {NEWEST_VERSION}; upgrade it"
            )
        declared = CONTRACTS[self.report].columns(self.columns_version)
        columns = [column for column in declared if names is None or column.name in names]
        for name, sha256 in self.files:
            with suppress(NotFoundError):
                return _read(self.folder, name, sha256, columns)
        raise NotFoundError(f"{self.place}: no such file; fetch that day again")


@dataclass
class Found:
    parts: list[Part] = field(default_factory=list)
    withdrawals: list[Manifest] = field(default_factory=list)  # each says that its day is withdrawn
    notes: list[str] = field(default_factory=list)


def find_parts(locations: Sequence[str]) -> Found:
    """In folders, manifests and data files, on disk or on S3."""
    names_by_folder: dict[Store, set[str]] = defaultdict(set)
    for location in locations:
        for folder, name in _list_files(location):
            names_by_folder[folder].add(name)
    found = Found()
    for folder, names in names_by_folder.items():
        _find_in_folder(folder, sorted(names), found)
    return found


def listed_parts(folder: Store, manifest: Manifest) -> Iterator[Part]:
    for report in sorted(manifest.reports & set(CONTRACTS)):
        # Parquet is exact and quick, but a member may have copied only the CSV files.
        files = (file for file in manifest.files if file.report == report)
        part = _listed(folder, manifest, sorted(files, key=lambda file: file.format != "parquet"))
        yield replace(part, whole_day=True)


def _list_files(location: str) -> list[tuple[Store, str]]:
    parent, slash, name = location.rpartition("/")
    if name.lower().endswith(".html") or name == RACES_FILE:
        return []  # made from the reports, and named by `folder/*` along with them
    if name.lower().endswith((".json", *_DATA_SUFFIXES)):
        return [(open_store(parent + slash), name)]
    root = open_store(location)
    keys = [entry.key for entry in root.files()]
    files = [
        (root / parent if parent else root, name)
        for parent, _, name in (key.rpartition("/") for key in keys)
        if name == MANIFEST or (_DELIVERED_NAME.match(name) and name.endswith(_DATA_SUFFIXES))
    ]
    if files:  # an export that lies among them is only a copy, and may be an old one
        return files
    if not (exported := [key for key in keys if key in _EXPORTED_NAMES]):
        raise NotFoundError(f"{root.locate()}: no deliveries there")
    require_one_whole_export(root, exported)
    return [(root, key) for key in exported]


def _find_in_folder(folder: Store, names: Sequence[str], found: Found) -> None:
    by_name = {name: read_manifest(folder, name) for name in names if name.lower().endswith(".json")}
    manifests = list(by_name.values())
    found.parts += (part for manifest in manifests for part in listed_parts(folder, manifest))
    found.withdrawals += (manifest for manifest in manifests if manifest.withdrawn)
    if current := by_name.get(MANIFEST):
        beside = [entry.key for entry in folder.top_files()]
        found.notes += filter(None, [unlisted_files_notice(folder, current, beside)])
    # Beside a manifest, that day's other files are other formats, other revisions or a crashed run's.
    covered = tuple(prefix for manifest in manifests for prefix in _prefixes(manifest))
    for name in names:
        if name.lower().endswith(_DATA_SUFFIXES) and not name.startswith(covered):
            found.parts += _named_alone(folder, name, found)
    # A withdrawal covers the copies that were kept beside it, however they are named here.
    if not current and (beside_them := _manifest_beside(folder, MANIFEST)) and beside_them.withdrawn:
        session = (beside_them.exchange, beside_them.trade_date)
        found.withdrawals += [beside_them] if any(part.session == session for part in found.parts) else []


def _prefixes(manifest: Manifest) -> tuple[str, ...]:
    return tuple(f"{manifest.exchange}_{report}_{manifest.trade_date:%Y%m%d}_" for report in CONTRACTS)


def _listed(folder: Store, manifest: Manifest, files: Sequence[ManifestFile]) -> Part:
    session, checksums = (manifest.exchange, manifest.trade_date), tuple((f.path, f.sha256) for f in files)
    return Part(
        folder,
        checksums,
        session,
        files[0].report,
        manifest.revision,
        (manifest.member_id,),
        manifest.columns_version,
        manifest,
    )


def _named_alone(folder: Store, name: str, found: Found) -> list[Part]:
    """A manifest beside the file still gives its checksum, and alone can tell that its day is partial."""
    if not (named := _DELIVERED_NAME.match(name)):
        return _unlisted(folder, name, None, found)
    revision, current = int(named["revision"]), _manifest_beside(folder, MANIFEST, name)
    is_replaced = current is not None and current.revision > revision
    is_current = current is not None and current.revision == revision
    own = current if is_current else _manifest_beside(folder, earlier_manifest(revision), name)
    if own and (files := [file for file in own.files if file.path == name]):
        return [replace(_listed(folder, own, files), is_replaced=is_replaced)]
    is_stray = current is not None and not is_replaced
    return [
        replace(part, is_stray=is_stray, is_replaced=is_replaced)
        for part in _unlisted(folder, name, named, found)
    ]


def _manifest_beside(folder: Store, key: str, name: str | None = None) -> Manifest | None:
    """Given a data file's `name`, only one of that file's day."""
    with suppress(LtoError):  # there may be none, or another program's
        manifest = read_manifest(folder, key)
        return manifest if name is None or name.startswith(_prefixes(manifest)) else None
    return None


def _unlisted(folder: Store, name: str, named: re.Match[str] | None, found: Found) -> list[Part]:
    """Only its content can tell whose it is, of which days, and in which version.

    The withdrawals that an exported file knows of are added to `found`.
    """
    reports = {named["report"]} if named else set(re.findall(_REPORT, name.lower()))
    if len(reports) != 1:  # two reports can have the same columns
        raise InputError(
            f"{folder.locate(name)}: its name must say which report it is: {', '.join(CONTRACTS)}"
        )
    contract, place, content = CONTRACTS[reports.pop()], folder.locate(name), folder.read(name)
    whose = [each for each in contract.columns(FIRST_VERSION) if each.name in (*SESSION_COLUMNS, "member_id")]
    rows, names = parse_report(content, place, whose), column_names(content, place)
    member_ids = tuple(rows["member_id"].unique(maintain_order=True))

    def part(session: Session, revision: int, version: int, manifest: Manifest | None = None) -> Part:
        return Part(folder, ((name, None),), session, contract.name, revision, member_ids, version, manifest)

    # The record no longer holds once some program has added rows, or taken some out.
    if (record := read_export_record(content, place)) and record.rows == rows.height:
        member_ids += record.member_ids
        found.withdrawals += record.withdrawn
        return [
            part((day.exchange, day.trade_date), day.revision, day.columns_version, day.manifest)
            for day in record.days
        ]
    revision = int(named["revision"]) if named else UNKNOWN_REVISION
    stated = parse_report(content, place, [REVISION]).to_series() if REVISION.name in names else pl.lit(None)
    days = rows.select(*SESSION_COLUMNS, revision=pl.coalesce(stated, revision)).unique().rows()
    if len(days) > len({day[:2] for day in days}):
        raise InputError(f"{place}: holds two revisions of one day, so some of its rows would count twice")
    if named and not days:
        with suppress(ValueError):
            days = [(named["exchange"], date.fromisoformat(named["date"]), revision)]
    return [part(day[:2], day[2], contract.newest_version_in(names)) for day in days]


def _read(folder: Store, name: str, sha256: str | None, columns: Sequence[Column]) -> pl.DataFrame:
    place, content = folder.locate(name), folder.read(name)
    if sha256 is not None and hashlib.sha256(content).hexdigest() != sha256:
        raise InputError(f"{place}: not the file that its manifest lists; fetch it again")
    return parse_report(content, place, columns)
