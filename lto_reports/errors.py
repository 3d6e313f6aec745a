"""Failures that a user can act on."""


class LtoError(Exception):
    """Shown as it is, with no traceback. The first line of the message is the cause."""


class InputError(LtoError):
    """A landed or reference file is missing or damaged."""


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
