"""Folders for work in progress, which outlive neither their work nor, for long, a killed process."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, unquote

from ..errors import StorageError
from .base import Store
from .folder import FolderStore

_LEASES = ".in-progress"
_TEMPORARY_PREFIX = "lto-scratch-"


@contextmanager
def in_progress(store: Store, folder: str) -> Iterator[None]:
    """Work in `folder`. It is deleted if the block fails or, if the process dies, by the next such work."""
    leases = store / _LEASES
    for name in leases.abandoned():
        with suppress(StorageError):  # another user's, perhaps, which is no reason to stop this work
            _discard(store, unquote(name))
            leases.delete(name)
    name = quote(folder, safe="")
    with leases.lease(name):
        try:
            yield
        except BaseException:
            _discard(store, folder)  # if this is cut short too, the lease stays for the next work to find
            leases.delete(name)
            raise
        leases.delete(name)


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A private folder on this machine. Making one removes those that killed processes left."""
    for left in Path(tempfile.gettempdir()).glob(f"{_TEMPORARY_PREFIX}*"):
        with suppress(StorageError, OSError):
            if left.lstat().st_uid == os.geteuid() and FolderStore(left / _LEASES).abandoned():
                FolderStore(left).clear()
    with (
        tempfile.TemporaryDirectory(prefix=_TEMPORARY_PREFIX) as folder,
        FolderStore(Path(folder, _LEASES)).lease("owner"),
    ):
        yield Path(folder)


def _discard(store: Store, folder: str) -> None:
    if not {"", ".", ".."} & set(folder.split("/")):  # a stray file among the leases must not name more
        (store / folder).clear()
