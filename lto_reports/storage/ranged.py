"""A remote file as a seekable local one."""

import io
from collections.abc import Callable
from typing import Any

LEAST_READ_AHEAD_BYTES = 64 * 1024
MOST_READ_AHEAD_BYTES = 16 * 1024 * 1024


class RangedReader(io.RawIOBase):
    """Fetches the ranges that are read, and reads further ahead for as long as no seek interrupts.

    So picking columns from Parquet fetches little else, and streaming a CSV takes few requests.
    """

    def __init__(self, fetch: Callable[[int, int], bytes], size_bytes: int) -> None:
        self._fetch = fetch
        self._size_bytes = size_bytes
        self._position = 0
        self._held = memoryview(b"")
        self._held_from = 0
        self._streamed_bytes = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size_bytes}[whence]
        if origin + offset < 0:
            raise OSError("seek before the start of the file")
        self._position = origin + offset
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        content = self._take(len(buffer))
        buffer[: len(content)] = content
        return len(content)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._take(self._size_bytes), b""))

    def _take(self, most_bytes: int) -> memoryview:
        if self._position >= self._size_bytes:
            return memoryview(b"")
        offset = self._position - self._held_from
        if not 0 <= offset < len(self._held):
            self._streamed_bytes = self._streamed_bytes + offset if offset == len(self._held) else 0
            ahead = min(max(self._streamed_bytes, LEAST_READ_AHEAD_BYTES), MOST_READ_AHEAD_BYTES)
            end = min(self._position + most_bytes + ahead, self._size_bytes)
            self._held, self._held_from, offset = (
                memoryview(self._fetch(self._position, end)),
                self._position,
                0,
            )
        content = self._held[offset : offset + most_bytes]
        self._position += len(content)
        return content
