"""One interface to folders and S3 prefixes."""

from pathlib import Path

from .base import Entry, Store
from .folder import FolderStore

__all__ = ["Entry", "Store", "open_store"]


def open_store(location: str | Path) -> Store:
    """The store at a path or at `s3://bucket/prefix`."""
    if str(location).startswith("s3://"):
        from .s3 import S3Store  # boto3 is slow to import, and folders do without it

        bucket, _, prefix = str(location).removeprefix("s3://").partition("/")
        return S3Store(bucket, prefix.strip("/"))
    return FolderStore(Path(location).expanduser().absolute())
