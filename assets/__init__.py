"""What runs the library: the Dagster graph, its automation and the command line."""

from .allocators import keep_freed_memory

keep_freed_memory()
