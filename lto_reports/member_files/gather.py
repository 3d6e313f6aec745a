"""One member's delivered files, gathered so that each report of each day counts once."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ..errors import InputError, LtoError, NotFoundError
from ..rule531.terms import REPORT_NAMES
from ..storage import Store, open_store
from .manifest import MANIFEST, Manifest, ManifestFile, earlier_manifest, read_manifest
from .report_file import parse_report

_REPORT = "|".join(REPORT_NAMES)
_DELIVERED_NAME = re.compile(rf"(?P<exchange>\w+)_(?P<report>{_REPORT})_(?P<date>\d{{8}})_r(?P<revision>\d+)")
_DATA_SUFFIXES = (".parquet", ".csv")
_UNKNOWN_MEMBER = "Member"  # files with no rows and no manifest do not say whose they are

_Session = tuple[str, date]


@dataclass(frozen=True)
class MemberReports:
    """One member's rows over all the days that were found, by report."""

    member_id: str
    days: list[_Session]
    reports: dict[str, pl.DataFrame]
    missing_underlyings: list[str]
    files_without_manifest: int


@dataclass(frozen=True)
class _Part:
    """One report of one day, from one file."""

    place: str
    session: _Session
    report: str
    revision: int
    rows: pl.DataFrame
    manifest: Manifest | None
    whole_day: bool = False  # reached by following its manifest, which names all of the day's reports


def read_delivered(locations: Sequence[str]) -> MemberReports:
    """Read folders, manifests and data files, on disk or on S3."""
    names_by_folder: dict[Store, set[str]] = defaultdict(set)
    for location in locations:
        for folder, name in _list_files(location):
            names_by_folder[folder].add(name)
    members: dict[str, str] = {}  # each with a file of its own
    by_session: dict[_Session, list[_Part]] = defaultdict(list)
    for folder, names in names_by_folder.items():
        for part in _read_folder(folder, sorted(names)):
            _note_members(part, members)
            by_session[part.session].append(part)
    if not by_session:
        raise InputError(f"{locations[0]}: no report of any day there")

    days = sorted(by_session)
    parts = [part for day in days for part in _latest_revisions(by_session[day])]
    missing = (
        underlying if len(days) == 1 else "{} ({} {})".format(underlying, *part.session)
        for part in parts
        if part.manifest
        for underlying in part.manifest.missing_underlyings
    )
    return MemberReports(
        member_id=next(iter(members), _UNKNOWN_MEMBER),
        days=days,
        reports={
            name: pl.concat(frames)
            for name in REPORT_NAMES
            if (frames := [part.rows for part in parts if part.report == name])
        },
        missing_underlyings=list(dict.fromkeys(missing)),
        files_without_manifest=len({part.place for part in parts if not part.manifest}),
    )


def _list_files(location: str) -> list[tuple[Store, str]]:
    if location.lower().endswith(".html"):
        return []  # a delivered page, which `folder/*` names along with the rest
    if location.lower().endswith((".json", *_DATA_SUFFIXES)):
        parent, slash, name = location.rpartition("/")
        return [(open_store(parent + slash), name)]
    root = open_store(location)
    paths = (entry.key.rpartition("/") for entry in root.files())
    files = [
        (root / parent if parent else root, name)
        for parent, _, name in paths
        if name == MANIFEST or (_DELIVERED_NAME.match(name) and name.endswith(_DATA_SUFFIXES))
    ]
    if not files:
        raise NotFoundError(f"{root.locate()}: no deliveries there")
    return files


def _read_folder(folder: Store, names: Sequence[str]) -> Iterator[_Part]:
    manifests = [read_manifest(folder, name) for name in names if name.lower().endswith(".json")]
    for manifest in manifests:
        for report in sorted(manifest.reports & set(REPORT_NAMES)):
            yield replace(_read_either_format(folder, manifest, report), whole_day=True)
    # Beside a manifest, that day's other files are other formats, other revisions or a crashed run's.
    covered = tuple(
        f"{manifest.exchange}_{report}_{manifest.trade_date:%Y%m%d}_"
        for manifest in manifests
        for report in REPORT_NAMES
    )
    for name in names:
        if name.lower().endswith(_DATA_SUFFIXES) and not name.startswith(covered):
            yield from _read_without_manifest(folder, name)


def _read_either_format(folder: Store, manifest: Manifest, report: str) -> _Part:
    """Parquet is exact and quick, but a member may have copied only the CSV files."""
    files = (file for file in manifest.files if file.report == report)
    *preferred, fallback = sorted(files, key=lambda file: file.format != "parquet")
    for file in preferred:
        with suppress(NotFoundError):
            return _read_listed(folder, manifest, file)
    return _read_listed(folder, manifest, fallback)


def _read_listed(folder: Store, manifest: Manifest, file: ManifestFile) -> _Part:
    place, content = folder.locate(file.path), folder.read(file.path)
    if hashlib.sha256(content).hexdigest() != file.sha256:
        raise InputError(f"{place}: not the file that its manifest lists; fetch it again")
    session = manifest.exchange, manifest.trade_date
    return _Part(place, session, file.report, manifest.revision, parse_report(content, place), manifest)


def _read_without_manifest(folder: Store, name: str) -> list[_Part]:
    """A file that was named by itself, or lies without a manifest. It may hold several days."""
    named = _DELIVERED_NAME.match(name)
    revision = int(named["revision"]) if named else 0
    if named and (listed := _manifest_entry(folder, name, revision)):
        return [_read_listed(folder, *listed)]
    place = folder.locate(name)
    rows = parse_report(folder.read(name), place)
    reports = {named["report"]} if named else set(re.findall(_REPORT, name.lower()))
    if len(reports) != 1:  # two reports can have the same columns
        raise InputError(f"{place}: its name must say which report it is: {', '.join(REPORT_NAMES)}")
    by_session = rows.partition_by("exchange", "trade_date", as_dict=True)
    if named and not by_session:
        with suppress(ValueError):
            by_session = {(named["exchange"], date.fromisoformat(named["date"])): rows}
    return [
        _Part(place, (exchange, trade_date), min(reports), revision, day_rows, manifest=None)
        for (exchange, trade_date), day_rows in by_session.items()
    ]


def _manifest_entry(folder: Store, name: str, revision: int) -> tuple[Manifest, ManifestFile] | None:
    """The file's entry in a manifest beside it, which alone can tell that its day is partial."""
    for key in (MANIFEST, earlier_manifest(revision)):
        with suppress(LtoError):  # there may be none, or another program's
            manifest = read_manifest(folder, key)
            for file in manifest.files:
                if file.path == name:
                    return manifest, file
    return None


def _note_members(part: _Part, members: dict[str, str]) -> None:
    owner = [part.manifest.member_id] if part.manifest else []
    for member_id in (*owner, *part.rows["member_id"].unique(maintain_order=True)):
        members.setdefault(member_id, part.place)
    if len(members) > 1:
        (first, its_file), (second, other_file), *_ = members.items()
        raise InputError(
            f"a page is for one member, but these files are of both {first!r} and {second!r}\n"
            + "\n".join(dict.fromkeys([f"  {its_file}", f"  {other_file}"]))
        )


def _latest_revisions(parts: Sequence[_Part]) -> list[_Part]:
    """The latest revision of each report of one day."""
    # A manifest's revision replaces all that went before, even a report that it no longer has.
    floor = max((part.revision for part in parts if part.whole_day), default=0)
    current: dict[str, _Part] = {}
    for part in sorted(parts, key=lambda part: (-part.revision, part.manifest is None, part.place)):
        if part.revision < floor:
            break
        kept = current.setdefault(part.report, part)
        if kept is not part and kept.revision == part.revision and not kept.rows.equals(part.rows):
            raise InputError(
                f"{kept.place} and {part.place} are the same report of the same day, but their rows differ"
            )
    return list(current.values())
