"""What runs the library: the Dagster graph, its automation and the command line."""

import os

# By default Polars gives a batch's memory back at once, and the next batch faults it all in again, so it is
# kept for a moment. Arrow takes NumPy's allocator, so that each can use what the other has freed. Both read
# these as they load, and the operator's own values win.
os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:1000,oversize_threshold:0")
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
