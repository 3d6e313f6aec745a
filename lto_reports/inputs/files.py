"""Which files in a folder make up each table."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import StorageError
from ..storage import Entry, Store
from ..tables.inputs import LANDED_TABLES
from ..warehouse import InputFile
from .doubts import Doubt
from .findings import Findings, Place

MARKER = "_SUCCESS"
FORMS = ".csv, .csv.gz, .csv.zst or .parquet"
_READABLE = re.compile(r"(?i)\.((csv|tsv|psv|txt)(\.(gz|zstd?))?|parquet|pq|xlsx)$")
# What editors, file managers, transfer tools and Spark leave beside the data.
_IGNORED = re.compile(
    r"(?i)(^|/)([._~#]|readme|thumbs\.db$|desktop\.ini$)"
    r"|(~|\$folder\$|/|\.(tmp|temp|part|partial|filepart|crdownload|swp|bak|crc|md5|sha256|lock))$"
)


@dataclass(frozen=True)
class LandedFile:
    """One part of a table."""

    store: Store
    key: str
    size_bytes: int
    table: str

    @property
    def location(self) -> str:
        return self.store.locate(self.key)

    def checksum(self) -> InputFile:
        digest = hashlib.sha256()
        try:
            with self.store.open(self.key) as file:
                while block := file.read(8 << 20):
                    digest.update(block)
        except OSError as error:
            raise StorageError(f"{self.location}: {error.strerror}") from None
        return InputFile(location=self.location, bytes=self.size_bytes, sha256=digest.hexdigest())


def landed_entries(entries: Iterable[Entry]) -> list[Entry]:
    """Those of a day's files that are named for one of its tables."""
    return [e for e in entries if _table_name(e.key) in LANDED_TABLES and not _IGNORED.search(e.key)]


def is_read(key: str) -> bool:
    """Whether such a file is a part of its table, and not only named like one."""
    return "/" in key or _is_part(key)


def find_parts(
    store: Store, entries: Iterable[Entry], table: str, findings: Findings, *, required: bool
) -> list[LandedFile]:
    """A table's files in name order, out of the folder's listing."""
    visible = [entry for entry in entries if not _IGNORED.search(entry.key)]
    own = [entry for entry in visible if _table_name(entry.key) == table]
    parts = [entry for entry in own if _is_part(entry.key)]
    unread = [entry.key for entry in visible if entry.key.lower().startswith(table) and entry not in own]
    for key in (entry.key for entry in own if not _is_part(entry.key)):
        # Passing over it could lose an engine's log, or the whole of an optional table.
        if "/" in key or not parts:
            findings.refuse(f"not in a form that can be read; use {FORMS}", Place(store.locate(key)))
        else:
            unread.append(key)
    findings.doubt(Doubt.UNREAD_FILES, map(store.locate, unread))
    if required and not own:
        findings.refuse(
            f"the table is missing; expected {table}{FORMS}, or a folder {table}/ of them",
            Place(store.locate(table)),
        )
    if len(copies := sorted({entry.key.partition("/")[0] for entry in parts})) > 1:
        findings.refuse(
            f"the table is there more than once, as {' and '.join(copies)}; keep one",
            Place(store.locate(table)),
        )
        return []
    return [LandedFile(store, entry.key, entry.size_bytes, table) for entry in parts]


def _table_name(key: str) -> str:
    first, slash, _ = key.lower().partition("/")
    return first if slash else first.partition(".")[0]


def _is_part(key: str) -> bool:
    suffix = _READABLE.search(key)
    return suffix is not None and ("/" in key or "." not in key[: suffix.start()])
