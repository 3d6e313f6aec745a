"""Polars and Arrow read these as they load, so they are set before anything imports either."""

import os

# By default both give a batch's memory back at once, and the next batch faults it all in again.
_KEEP_FREED_MS = 10_000


def keep_freed_memory() -> None:
    """Saves a tenth of a large run. The operator's own settings win."""
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", str(_KEEP_FREED_MS))
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"dirty_decay_ms:{_KEEP_FREED_MS},oversize_threshold:0")
