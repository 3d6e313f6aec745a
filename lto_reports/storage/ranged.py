"""A remote file as a seekable local one.

fsspec does the seeking and buffering. The requests are the caller's, so that they share its credentials,
retries and errors, which a whole S3 file system would replace with its own.
"""

from collections.abc import Callable

from fsspec.spec import AbstractBufferedFile

LEAST_READ_AHEAD_BYTES = 64 * 1024
MOST_READ_AHEAD_BYTES = 16 * 1024 * 1024


class RangedReader(AbstractBufferedFile):  # type: ignore[misc]
    def __init__(self, place: str, size_bytes: int, fetch: Callable[[int, int], bytes]) -> None:
        self.details, self._fetch = {"name": place, "size": size_bytes}, fetch
        super().__init__(None, place, block_size=LEAST_READ_AHEAD_BYTES, cache_type="readahead")

    def _fetch_range(self, start: int, end: int) -> bytes:
        # Reading ahead grows until a seek, so a CSV takes few requests, and a Parquet column few extra bytes.
        further_bytes = min(2 * self.cache.blocksize, MOST_READ_AHEAD_BYTES)
        self.cache.blocksize = further_bytes if start == self.cache.end else LEAST_READ_AHEAD_BYTES
        return self._fetch(start, end)
