"""Conditional writes that come out right when the store's answer is lost."""

from ..errors import StorageError
from ..storage import Store


def ensure_file(folder: Store, key: str, content: bytes) -> bool:
    """Create a file unless there is one. True if it now holds `content`."""
    try:
        folder.create(key, content)
    except StorageError:
        if (found := _read_back(folder, key)) is None:
            raise
        return found == content
    return True


def commit(folder: Store, key: str, content: bytes, token: str | None) -> None:
    """Write over what was read with `token`, or over nothing without one. Else raises `ConflictError`."""
    try:
        if token is None:
            folder.create(key, content)
        else:
            folder.replace(key, content, token)
    except StorageError:
        if _read_back(folder, key) != content:
            raise


def _read_back(folder: Store, key: str) -> bytes | None:
    """What is there after a failed write. It may have worked: a retry after a lost answer meets itself."""
    try:
        return folder.read(key)
    except StorageError:
        return None
