"""A store in a local or shared folder."""

import fcntl
import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from ..errors import ConflictError, NotFoundError, StorageError
from .base import Entry, Store

LOCK_WAIT_S = 10
LOCK_POLL_S = 0.01
_STAGED_SUFFIX = ".lto-staged"


@dataclass(frozen=True)
class FolderStore(Store):
    root: Path

    def __truediv__(self, folder: str) -> "FolderStore":
        return FolderStore(self.root / folder)

    def locate(self, key: str = "") -> str:
        return str(self.root / key)

    def read(self, key: str) -> bytes:
        with self._explained(key):
            return (self.root / key).read_bytes()

    def read_versioned(self, key: str) -> tuple[bytes, str]:
        content = self.read(key)
        return content, hashlib.sha256(content).hexdigest()

    def open(self, key: str) -> BinaryIO:
        with self._explained(key):
            return (self.root / key).open("rb")

    def write(self, key: str, content: bytes) -> None:
        with self._staged(key, content, durable=False) as staged:
            staged.replace(self.root / key)

    def create(self, key: str, content: bytes) -> None:
        with self._staged(key, content, durable=True) as staged:
            try:
                os.link(staged, self.root / key)  # unlike a rename, a link never replaces
            except FileExistsError:
                raise ConflictError(f"{self.locate(key)}: already exists") from None

    def replace(self, key: str, content: bytes, token: str) -> None:
        path = self.root / key
        with self._staged(key, content, durable=True) as staged, self._locked(key) as held:
            if hashlib.sha256(held.read()).hexdigest() != token:
                raise ConflictError(f"{path}: changed by another writer")
            staged.replace(path)

    def files(self) -> list[Entry]:
        entries = []
        with self._explained(""):
            for folder, _, names in os.walk(self.root, onerror=_raise_unless_missing, followlinks=True):
                for name in names:
                    with suppress(FileNotFoundError):  # another writer's staged file, gone since
                        entries.append(self._entry(Path(folder, name)))
        return sorted(entries, key=lambda entry: entry.key)

    def folders(self) -> list[str]:
        with self._explained(""):
            children = self.root.iterdir() if self.root.is_dir() else ()
            return sorted(child.name for child in children if child.is_dir())

    def clear(self) -> None:
        with self._explained(""), suppress(FileNotFoundError):
            shutil.rmtree(self.root)

    def discard_unfinished(self) -> None:
        with self._explained(""):
            for staged in self.root.glob(f".*{_STAGED_SUFFIX}"):
                staged.unlink(missing_ok=True)

    def _entry(self, path: Path) -> Entry:
        stat = path.stat()
        modified = datetime.fromtimestamp(stat.st_mtime, UTC)
        return Entry(path.relative_to(self.root).as_posix(), stat.st_size, str(stat.st_mtime_ns), modified)

    @contextmanager
    def _staged(self, key: str, content: bytes, *, durable: bool) -> Iterator[Path]:
        """A hidden file beside `key` that holds the whole content, ready to be moved into place."""
        staged = (self.root / key).with_name(f".{uuid.uuid4().hex}{_STAGED_SUFFIX}")
        with self._explained(key):
            staged.parent.mkdir(parents=True, exist_ok=True)
            try:
                with staged.open("wb") as file:
                    file.write(content)
                    if durable:
                        file.flush()
                        os.fsync(file.fileno())
                yield staged
            except FileNotFoundError:
                raise ConflictError(f"{self.locate(key)}: changed by another writer") from None
            finally:
                staged.unlink(missing_ok=True)
            if durable:  # so that after a power cut no manifest outlives the files that it names
                _sync_folder(staged.parent)

    @contextmanager
    def _locked(self, key: str) -> Iterator[BinaryIO]:
        """The file at `key`, which no other writer can replace meanwhile.

        The lock is on the file itself, so that a killed writer leaves no lock behind.
        """
        path, deadline = self.root / key, time.monotonic() + LOCK_WAIT_S
        while time.monotonic() < deadline:
            with path.open("r+b") as file:  # NFS locks only what is open for writing
                if _try_lock(file) and os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    yield file
                    return
            time.sleep(LOCK_POLL_S)
        raise StorageError(f"{path}: locked by another process for over {LOCK_WAIT_S} s")

    @contextmanager
    def _explained(self, key: str) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise NotFoundError(f"{self.locate(key)}: no such file") from None
        except OSError as error:
            raise StorageError(f"{self.locate(key)}: {error.strerror}") from None


def _raise_unless_missing(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def _try_lock(file: BinaryIO) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
