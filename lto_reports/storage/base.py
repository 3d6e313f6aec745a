"""What every store can do."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from ..errors import StorageError


class UnavailableError(StorageError):
    """The whole store is out of reach, so another key would fare no better."""


@dataclass(frozen=True)
class Entry:
    """A file in a listing. `version` changes whenever the file is written again."""

    key: str
    size_bytes: int
    version: str
    modified: datetime

    @property
    def stamp(self) -> str:
        """While it stays the same, the file is taken to be unchanged."""
        return f"{self.size_bytes} {self.version}"


class Store(ABC):
    """Files under one root, named by `/`-separated keys.

    Every write is atomic. A store can be shared between threads and sent to another process.
    Failures are `StorageError`s that name the place.
    """

    @abstractmethod
    def __truediv__(self, folder: str) -> "Store":
        """The store under a subfolder."""

    @abstractmethod
    def locate(self, key: str = "") -> str:
        """The full path or URL, for people to read."""

    @abstractmethod
    def read_versioned(self, key: str) -> tuple[bytes, str]:
        """The content, and a token for `replace`. Raises `NotFoundError`."""

    def read(self, key: str) -> bytes:
        """The content. Raises `NotFoundError`."""
        return self.read_versioned(key)[0]

    @abstractmethod
    def open(self, key: str) -> BinaryIO:
        """A seekable reader that fetches only what is asked of it."""

    @abstractmethod
    def write(self, key: str, content: bytes) -> None:
        """Write, whatever is there."""

    @abstractmethod
    def create(self, key: str, content: bytes) -> None:
        """Write a new file. Raises `ConflictError` if there is one."""

    @abstractmethod
    def replace(self, key: str, content: bytes, token: str) -> None:
        """Write over the content that `token` was read with. Raises `ConflictError` if it has changed."""

    @abstractmethod
    def files(self) -> list[Entry]:
        """Every file at any depth, in key order. A missing folder is empty."""

    @abstractmethod
    def top_files(self) -> list[Entry]:
        """The files that are in no subfolder, in key order."""

    def files_by_folder(self, folders: Collection[str]) -> dict[str, list[Entry]]:
        """The files of each of these subfolders. It is quickest if they are neighbours in name order."""
        return {folder: (self / folder).files() for folder in folders}

    @abstractmethod
    def folders(self) -> list[str]:
        """The names of the immediate subfolders, in order."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Delete a file, if it is there."""

    @abstractmethod
    def clear(self) -> None:
        """Delete every file at any depth."""

    @abstractmethod
    def discard_unfinished(self) -> None:
        """Remove what killed writers left in this folder."""

    @abstractmethod
    def lease(self, key: str) -> AbstractContextManager[object]:
        """Create an empty file that shows, during the block, that this process is alive."""

    @abstractmethod
    def abandoned(self) -> list[str]:
        """The leases in this folder that nobody holds any more."""
