"""What runs the library: the Dagster graph, its automation and the command line."""

import os

# By default Polars and Arrow give a batch's memory back at once, and the next batch faults it all in again,
# so it is kept for a moment. They read these as they load, and the operator's own values win.
_KEEP_FREED_MS = 1_000
os.environ.setdefault("MIMALLOC_PURGE_DELAY", str(_KEEP_FREED_MS))
os.environ.setdefault("_RJEM_MALLOC_CONF", f"dirty_decay_ms:{_KEEP_FREED_MS},oversize_threshold:0")
os.environ.setdefault("POLARS_THP", "1")  # huge pages, which take far fewer faults
