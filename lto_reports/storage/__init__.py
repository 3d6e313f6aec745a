"""One interface to folders and S3 prefixes."""

import re
from pathlib import Path

from ..errors import StorageError
from .base import Entry, Store, UnavailableError
from .folder import FolderStore

__all__ = ["READ_THREADS", "Entry", "FolderStore", "Store", "UnavailableError", "open_store"]

READ_THREADS = 8  # for many small reads, since S3 is slow to answer each request


def open_store(location: str | Path) -> Store:
    """The store at a path or at `s3://bucket/prefix`."""
    if str(location).startswith("s3://"):
        from .s3 import S3Store  # boto3 is slow to import, and folders do without it

        bucket, _, prefix = str(location).removeprefix("s3://").partition("/")
        return S3Store(bucket, prefix.strip("/"))
    if re.match(r"(?i)s3:|[a-z][a-z0-9+]+://", str(location)):  # a mistyped URL must not become a folder
        raise StorageError(f"{location}: neither a folder nor s3://bucket/prefix")
    return FolderStore(Path(location).expanduser().absolute())
