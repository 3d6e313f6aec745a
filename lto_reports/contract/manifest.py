"""The manifest: the one file that says which files are a member's day."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from ..storage import Store
from ..storage.records import parse_json
from .reports import FIRST_VERSION

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
EARLIER_MANIFEST = re.compile(r"manifest_r(\d+)\.json")
DATA_FILE = re.compile(r"\w+_\d{8}_r(\d+)(?:_\d+)?\.\w+")
SUMMARY = "summary"


class ManifestFile(BaseModel, frozen=True):
    report: str
    format: str
    path: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$")  # never out of the manifest's folder
    rows: int
    bytes: int
    sha256: str


@dataclass(frozen=True)
class Restatement:
    """A revision after the first. A file that has no manifest tells only its number."""

    exchange: str
    trade_date: date
    revision: int
    time: datetime | None = None
    reason: str | None = None


class Manifest(BaseModel, frozen=True):
    """The list of one revision's files, which members read to know that a day is complete.

    A first revision holds no time, so every run that has its content writes the same bytes.
    """

    format_version: int = FORMAT_VERSION
    member_id: str
    exchange: str
    trade_date: date
    revision: int = Field(ge=1)
    restated_at: datetime | None = None
    reason: str | None = None
    partial: bool = False
    missing_underlyings: list[str] = []
    partial_note: str | None = None  # what else the day lacks, in the operator's words
    withdrawn: Literal[True] | None = None  # then it has no files
    content_sha256: str = ""
    columns_version: int = Field(default=FIRST_VERSION, ge=1)  # see `reports`
    files: list[ManifestFile]

    @property
    def folder(self) -> str:
        """Where it belongs, under the delivery target."""
        return f"{self.member_id}/{self.exchange}/{self.trade_date}"

    @property
    def reports(self) -> set[str]:
        return {file.report for file in self.files} - {SUMMARY}

    @property
    def restatement(self) -> Restatement | None:
        if self.revision == 1:
            return None
        return Restatement(self.exchange, self.trade_date, self.revision, self.restated_at, self.reason)

    def stem_of(self, report: str) -> str:
        return file_stem(self.exchange, self.trade_date, report, self.revision)

    def to_bytes(self) -> bytes:
        return f"{self.model_dump_json(indent=2, exclude_none=True)}\n".encode()


def parse_manifest(content: bytes, place: str) -> Manifest:
    return parse_json(Manifest, content, place, FORMAT_VERSION)


def read_manifest(store: Store, key: str = MANIFEST) -> Manifest:
    """Raises `NotFoundError` if there is none, and another `LtoError` if it is damaged or too new."""
    return parse_manifest(store.read(key), store.locate(key))


def content_digest(
    reports: Mapping[str, tuple[str, dict[str, list[int]]]],
    missing_underlyings: Sequence[str],
    partial_note: str | None,
) -> str:
    """A manifest's `content_sha256`, from each report's CSV checksum and its `formula_rows`.

    `=1` and `'=1` are the same in the CSV, so its checksum alone would miss a correction.
    """
    described = [reports, missing_underlyings, *([partial_note] if partial_note else [])]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def matches_checksum(folder: Store, file: ManifestFile) -> bool:
    return hashlib.sha256(folder.read(file.path)).hexdigest() == file.sha256


def earlier_manifest(revision: int) -> str:
    """The name under which a manifest is kept once it has been replaced."""
    return f"manifest_r{revision}.json"


def file_stem(exchange: str, trade_date: date, report: str, revision: int) -> str:
    return f"{exchange}_{report}_{trade_date:%Y%m%d}_r{revision}"


def revision_in(name: str) -> int | None:
    """The revision that a data file or a replaced manifest is named for."""
    match = DATA_FILE.fullmatch(name) or EARLIER_MANIFEST.fullmatch(name)
    return int(match[1]) if match else None


def later_files(exchange: str, trade_date: date, revision: int, names: Collection[str]) -> list[str]:
    """The files in a day's folder that only the making of a revision after this one can have written."""
    of_the_day = re.compile(rf"{re.escape(exchange)}_\w+_{trade_date:%Y%m%d}_r.*|manifest_r.*")
    later = (
        name for name in names if (revision_in(name) or 0) > revision or name == earlier_manifest(revision)
    )
    return sorted(filter(of_the_day.fullmatch, later))


def is_overtaken(later: Collection[str]) -> bool:
    """Whether `later_files` has a whole revision, and so the manifest is probably an old copy.

    The page and the replaced manifest are the last files to be written.
    """
    return any(name.endswith((".html", ".json")) for name in later)
