"""A store in a local or shared folder."""

import fcntl
import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from ..errors import ConflictError, NotFoundError, StorageError
from .base import Entry, Store

LOCK_WAIT_S = 10
LOCK_POLL_S = 0.01
STAGED_SUFFIX = ".lto-staged"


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
        with self._explained(""):
            return sorted(_entries(str(self.root), ""), key=lambda entry: entry.key)

    def top_files(self) -> list[Entry]:
        with self._explained(""):
            return sorted(_entries(str(self.root), "", is_deep=False), key=lambda entry: entry.key)

    def folders(self) -> list[str]:
        with self._explained(""):
            children = self.root.iterdir() if self.root.is_dir() else ()
            return sorted(child.name for child in children if child.is_dir())

    def delete(self, key: str) -> None:
        with self._explained(key):
            (self.root / key).unlink(missing_ok=True)

    def clear(self) -> None:
        with self._explained(""), suppress(FileNotFoundError):
            shutil.rmtree(self.root)

    def discard_unfinished(self) -> None:
        with self._explained(""):
            for staged in self.root.glob(f".*{STAGED_SUFFIX}"):
                with _unheld(staged) as is_abandoned:
                    if is_abandoned:
                        staged.unlink(missing_ok=True)

    @contextmanager
    def lease(self, key: str) -> Iterator[None]:
        with ExitStack() as held:
            with self._explained(key):
                # It is locked before it has its name, so it is never taken for abandoned.
                staged = self._staged_path(key)
                held.enter_context(_create_locked(staged))
                staged.replace(self.root / key)
            yield

    def abandoned(self) -> list[str]:
        self.discard_unfinished()
        keys = []
        for key in (entry.key for entry in self.files() if not entry.key.endswith(STAGED_SUFFIX)):
            with _unheld(self.root / key) as is_abandoned:
                keys += [key] if is_abandoned else []
        return keys

    def _staged_path(self, key: str) -> Path:
        return (self.root / key).with_name(f".{uuid.uuid4().hex}{STAGED_SUFFIX}")

    @contextmanager
    def _staged(self, key: str, content: bytes, *, durable: bool) -> Iterator[Path]:
        """A hidden file beside `key` that holds the whole content, ready to be moved into place."""
        staged = self._staged_path(key)
        with self._explained(key):
            try:
                with _create_locked(staged) as file:
                    file.write(content)
                    file.flush()
                    if durable:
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


def _entries(folder: str, prefix: str, *, is_deep: bool = True) -> Iterator[Entry]:
    with suppress(FileNotFoundError), os.scandir(folder) as children:
        for child in children:
            with suppress(FileNotFoundError):  # another writer's staged file, gone since
                if child.is_dir():
                    yield from _entries(child.path, f"{prefix}{child.name}/") if is_deep else ()
                    continue
                stat = child.stat()
                modified = datetime.fromtimestamp(stat.st_mtime, UTC)
                yield Entry(prefix + child.name, stat.st_size, str(stat.st_mtime_ns), modified)


def _create_locked(path: Path) -> BinaryIO:
    """A new file, locked until it is closed or the process dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        file = path.open("wb")
        with suppress(OSError):  # a file system without locks can still be written to
            fcntl.flock(file, fcntl.LOCK_EX)
        if os.fstat(file.fileno()).st_nlink:
            return file
        file.close()  # it was taken for abandoned, and deleted, in the moment before it was locked


@contextmanager
def _unheld(path: Path) -> Iterator[bool]:
    """Whether the file is there though its writer has gone. If so, it stays locked during the block."""
    with ExitStack() as opened:
        try:
            file = opened.enter_context(path.open("r+b"))
            is_abandoned = _try_lock(file) and path.exists()  # a writer that finished has moved or deleted it
        except OSError:
            is_abandoned = False
        yield is_abandoned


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
