"""Failures that a user can act on."""

from collections.abc import Sequence


class LtoError(Exception):
    """Shown as it is, with no traceback. The first line of the message is the cause."""


class InputError(LtoError):
    """A landed or reference file is missing or damaged."""


class HeldError(InputError):
    """A day is very probably wrong. Each line of the message has the evidence, and how to accept it."""

    def __init__(self, message: str, kinds: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.kinds = list(kinds)


class StorageError(LtoError):
    """A folder or bucket cannot be read or written."""


class NotFoundError(StorageError):
    """There is no such file."""


class ConflictError(StorageError):
    """A conditional write found that another writer had been there first."""


class ClusterError(LtoError):
    """The Dask cluster is out of reach, or its workers are dying."""


class WarehouseError(LtoError):
    """An asset's data is missing, out of date or altered."""
