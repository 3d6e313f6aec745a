"""The manifest: the one file that says which files are a member's day."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime

from pydantic import BaseModel, Field

from ..storage import Entry, Store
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

    def to_bytes(self) -> bytes:
        return f"{self.model_dump_json(indent=2, exclude_none=True)}\n".encode()


def parse_manifest(content: bytes, place: str) -> Manifest:
    return parse_json(Manifest, content, place, FORMAT_VERSION)


def read_manifest(store: Store, key: str = MANIFEST) -> Manifest:
    """Raises `NotFoundError` if there is none, and another `LtoError` if it is damaged or too new."""
    return parse_manifest(store.read(key), store.locate(key))


def folder_signature(files: Iterable[ManifestFile], listing: Mapping[str, Entry]) -> str:
    """Changes when the manifest, or one of these files, is written again or deleted."""
    entries = (listing.get(name) for name in (MANIFEST, *(file.path for file in files)))
    return hashlib.sha256(
        repr([entry and (entry.size_bytes, entry.version) for entry in entries]).encode()
    ).hexdigest()


def matches_checksum(folder: Store, file: ManifestFile) -> bool:
    return hashlib.sha256(folder.read(file.path)).hexdigest() == file.sha256


def earlier_manifest(revision: int) -> str:
    """The name under which a manifest is kept once it has been replaced."""
    return f"manifest_r{revision}.json"
