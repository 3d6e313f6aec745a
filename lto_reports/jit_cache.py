"""Keeps compiled loops on disk for later runs. A damaged or unwritable cache costs only time."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from .software import source_sha256

_PACKAGE = Path(__file__).parent
_SOUND = ".sound"  # an empty file that is named for the checksum of one that Numba wrote


class LoopCache:
    """Calls one loop. Numba trusts whatever is in its cache, so each file is checked before Numba sees it."""

    def __init__(self, numba: Any, loop: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._uncached = self._loop = numba.njit(loop, **options)
        self._folder, self._signatures_saved = _cache_folder(bool(numba.config.BOUNDSCHECK)), 0
        if self._folder is None:
            return
        self._folder /= f"{loop.__module__}.{loop.__name__}"
        usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
        try:
            with suppress(OSError):
                self._folder.mkdir(exist_ok=True)
                for file, mark in self._files():
                    if not mark.exists():
                        file.unlink(missing_ok=True)
                if os.access(self._folder, os.W_OK):  # or Numba would choose another folder
                    self._loop = numba.njit(loop, cache=True, **options)
        finally:
            numba.config.CACHE_DIR = usual_folder

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        try:
            result = self._loop(*arguments, **named)
        except OSError:  # no loop touches a file, so it has not begun
            self._loop = self._uncached
            return self._loop(*arguments, **named)
        if self._loop is not self._uncached and len(self._loop.signatures) > self._signatures_saved:
            self._signatures_saved = len(self._loop.signatures)
            with suppress(OSError):
                for _, mark in self._files():
                    mark.touch()
        return result

    def _files(self) -> Iterator[tuple[Path, Path]]:
        """Each of Numba's files, with the mark that it has if it is as it was written."""
        for file in self._folder.glob("*/*.nb[ic]") if self._folder else ():
            yield file, file.with_name(hashlib.sha256(file.read_bytes()).hexdigest() + _SOUND)


@cache
def _cache_folder(checks_bounds: bool) -> Path | None:
    """The first place that can be written to. With none, each process compiles for itself."""
    # Numba sees a change to a loop's own file, but not to a function or constant that it takes from another.
    name = f"numba-{source_sha256()[:16]}{'-checked' * checks_bounds}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (
        os.environ.get("NUMBA_CACHE_DIR"),
        _PACKAGE / "__pycache__",
        Path(user_cache, "lto-reports"),
    ):
        if root and (folder := Path(root, name)).is_absolute() and _is_writable(folder):
            return folder
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
