"""Each asset's data for each day.

An asset writes into a folder of its own, then publishes one small record that names the files. So readers
never see half a build, and two runs of one day never write the same file.
"""

import hashlib
import io
import json
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

import polars as pl
from pydantic import BaseModel

from . import __version__
from .errors import LtoError, NotFoundError, WarehouseError
from .home import Day
from .storage import Entry, Store
from .storage.records import DamagedRecordError, parse_json
from .storage.scratch import in_progress

NEWEST_FORMAT = 2
# A replaced build stays this long, since a run that began on it may still be reading it.
KEEP_REPLACED = timedelta(hours=12)
_STARTED_FORMAT = "%Y%m%dT%H%M%SZ"
_SCRATCH = "scratch"
_BUILD_FILE = re.compile(r"(\w+/\d{8}T\d{6}Z-[0-9a-f]{8})/.+")  # the group is the build's folder
_RECORD = re.compile(r"(raw_events|away_quotes|window_matches|bbo_snapshots|\w+_report)\.json")


class StoredFile(BaseModel, frozen=True):
    key: str  # within the day's folder
    rows: int
    sha256: str


class InputFile(BaseModel, frozen=True):
    location: str
    bytes: int
    sha256: str


class Build(BaseModel, frozen=True):
    """The published record of one asset for one day."""

    format_version: int = 1  # each asset gives its own, up to NEWEST_FORMAT
    asset: str
    software_version: str = __version__
    # Equal for two builds from the same inputs, so that concurrent runs can use each other's data.
    fingerprint: str
    upstream: dict[str, str] = {}  # asset: the fingerprint that this was built from
    files: dict[str, StoredFile] = {}
    figures: dict[str, int] = {}  # counts for the operator
    warnings: list[str] = []
    quarantined: list[str] = []  # underlyings left out, here or upstream
    inputs: list[InputFile] = []  # landed and reference files read, here or upstream
    details: dict[str, Any] = {}  # what only this asset and its readers know


@dataclass(frozen=True)
class Draft:
    """A build's folder while it is written. Tasks on any machine can add files to it."""

    store: Store  # the day's folder
    folder: str

    def write(self, name: str, frame: pl.DataFrame) -> StoredFile:
        buffer = io.BytesIO()
        frame.write_parquet(buffer, compression="lz4", statistics=False)
        content, key = buffer.getvalue(), f"{self.folder}/{name}.parquet"
        self.store.write(key, content)
        return StoredFile(key=key, rows=frame.height, sha256=hashlib.sha256(content).hexdigest())

    @property
    def scratch(self) -> Store:
        """For files that are deleted when the build ends."""
        return self.store / self.folder / _SCRATCH

    def discardable(self) -> "Draft":
        """A draft whose files are all scratch."""
        return Draft(self.store, f"{self.folder}/{_SCRATCH}")


@dataclass(frozen=True)
class Warehouse:
    day: Day
    store: Store = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "store", self.day.home.warehouse / self.day.key)

    @contextmanager
    def draft(self, asset: str) -> Iterator[Draft]:
        """A new folder for `asset`. Publish after the block; a failure inside it leaves nothing behind."""
        started = datetime.now(UTC).strftime(_STARTED_FORMAT)
        draft = Draft(self.store, f"{asset}/{started}-{uuid.uuid4().hex[:8]}")
        with in_progress(self.day.home.warehouse, f"{self.day.key}/{draft.folder}"):
            yield draft
            draft.scratch.clear()

    def publish(self, build: Build) -> Build:
        self.store.write(f"{build.asset}.json", build.model_dump_json(indent=1).encode())
        self.store.discard_unfinished()
        in_use = {file.key.split("/")[1] for file in build.files.values()}
        expired = (datetime.now(UTC) - KEEP_REPLACED).strftime(_STARTED_FORMAT)
        for folder in (self.store / build.asset).folders():
            if folder not in in_use and folder < expired:
                (self.store / build.asset / folder).clear()
        return build

    def current(self, asset: str) -> Build:
        """The asset's latest build, provided that nothing upstream of it has changed since."""
        return self._current(asset, {})

    def read(self, file: StoredFile, columns: Sequence[str] | None = None) -> pl.DataFrame:
        """A stored table, provided that it is as it was written."""
        try:
            content = self.store.read(file.key)
        except NotFoundError as error:
            raise WarehouseError(f"{error}; run {self.day} again") from None
        if hashlib.sha256(content).hexdigest() != file.sha256:
            raise WarehouseError(
                f"{self.store.locate(file.key)}: altered since it was built; run {self.day} again"
            )
        return pl.read_parquet(content, columns=list(columns) if columns else None)

    def has(self, asset: str) -> bool:
        return any(entry.key == f"{asset}.json" for entry in self.own_files())

    def own_files(self) -> list[Entry]:
        """The day's records and builds. They are known by name, since another area may share the folder."""
        files = self.store.files()
        return [each for each in files if _RECORD.fullmatch(each.key) or _BUILD_FILE.fullmatch(each.key)]

    def delete(self) -> None:
        """The records go first, and that of `raw_events` before all, so that half a day is never read."""
        keys = [entry.key for entry in self.own_files()]
        for key in sorted(filter(_RECORD.fullmatch, keys), key=lambda key: key != "raw_events.json"):
            self.store.delete(key)
        for folder in {match[1] for key in keys if (match := _BUILD_FILE.fullmatch(key))}:
            (self.store / folder).clear()
        self.store.discard_unfinished()
        if not self.store.files():
            self.store.clear()

    def _current(self, asset: str, seen: dict[str, Build]) -> Build:
        if asset not in seen:
            seen[asset] = build = self._record(asset)
            for name, built_from in build.upstream.items():
                if self._current(name, seen).fingerprint != built_from:
                    raise WarehouseError(f"{asset} of {self.day} is older than its {name}; run the day again")
        return seen[asset]

    def _record(self, asset: str) -> Build:
        key = f"{asset}.json"
        try:
            content = self.store.read(key)
        except NotFoundError:
            raise WarehouseError(f"{asset} of {self.day} has not been built; run the whole day") from None
        try:
            return _parse_build(content, self.store.locate(key))
        except DamagedRecordError:
            raise WarehouseError(f"{self.store.locate(key)}: unreadable; run {self.day} again") from None
        except LtoError as error:
            raise WarehouseError(str(error)) from None


@lru_cache(maxsize=8)  # a run asks for each record dozens of times, and that of `raw_events` is large
def _parse_build(content: bytes, place: str) -> Build:
    return parse_json(Build, content, place, NEWEST_FORMAT)


def fingerprint(*sources: object) -> str:
    """A digest of whatever decides an asset's content, this software's version included."""
    return hashlib.sha256(
        json.dumps([__version__, *sources], sort_keys=True, default=str).encode()
    ).hexdigest()


def derived(asset: str, upstream: Sequence[Build], files: Mapping[str, StoredFile], **figures: int) -> Build:
    """The record of an asset that is made from other assets alone."""
    built_from = {build.asset: build.fingerprint for build in upstream}
    return Build(
        asset=asset,
        fingerprint=fingerprint(asset, built_from),
        upstream=built_from,
        files=dict(files),
        figures=figures,
        quarantined=sorted({name for build in upstream for name in build.quarantined}),
        inputs=list(dict.fromkeys(file for build in upstream for file in build.inputs)),
    )
