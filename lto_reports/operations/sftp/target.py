"""Whether a folder is a delivery target, before the server is pointed at it.

A wrong one would shut every member out, or put all members' folders inside one member's.
"""

from collections.abc import Collection
from pathlib import Path

from ...contract.manifest import MANIFEST
from ...errors import LtoError

_DAY_DEPTH = 3  # <member>/<exchange>/<date>


def require_target(target: Path, served_before: Path | None, member_ids: Collection[str]) -> None:
    """Only a new target is judged, so that no fault in the one being served can hold up a removal."""
    if served_before and target.resolve() == served_before.resolve():
        return
    if served_before and not target.is_dir():
        raise LtoError(f"{target}: no such folder, and the server has {served_before}")
    is_inside = served_before is not None and any(
        target.resolve().is_relative_to(served_before.resolve() / name) for name in member_ids
    )
    wrong_depths = (depth for depth in range(_DAY_DEPTH + 2) if depth != _DAY_DEPTH)
    if is_inside or any(next(target.glob("*/" * depth + MANIFEST), None) for depth in wrong_depths):
        raise LtoError(f"{target}: not a delivery target, which has a folder for each member directly in it")
