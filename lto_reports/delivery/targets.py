"""Telling delivery targets apart, however they are spelled, and from the operator's own areas."""

from pathlib import Path

from ..errors import LtoError
from ..home import Day, Home
from ..storage import FolderStore

OUTBOX = "outbox"


def target_name(home: Home) -> str:
    """The home's own outbox keeps its name when the home is moved, or mounted somewhere else."""
    return OUTBOX if is_own_outbox(home) else _real_place(home.outbox.locate())


def is_own_outbox(home: Home) -> bool:
    return is_same_place(home.outbox.locate(), str(home.root / OUTBOX))


def is_same_place(one: str, other: str) -> bool:
    return one == other or _real_place(one) == _real_place(other)


def require_private_areas(home: Home) -> None:
    """Refuse a target that holds any of the operator's own areas, all of which are about every member."""
    areas = {
        "audit": home.audit,
        "warehouse": home.warehouse,
        "landing": home.landing,
        "reference": home.reference,
    }
    for name, area in areas.items():
        if _real_place(area.locate()).startswith(_real_place(home.outbox.locate())):
            raise LtoError(
                f"the {name} area, {area.locate()}, is inside the delivery target {home.outbox.locate()}; "
                "members must never reach it, so move one of them"
            )


def require_unshared_folder(day: Day, member_id: str) -> None:
    """Refuse a member's folder of the day if deleting its files could delete some that are not in it."""
    target = day.home.outbox
    if not isinstance(target, FolderStore) or not (folder := target.root / member_id / day.key).is_dir():
        return
    links = [path for path in folder.rglob("*") if path.is_symlink() and path.is_dir()]
    others = (target.root / name / day.key for name in target.folders() if name != member_id)
    if shared := links or [other for other in others if other.is_dir() and other.samefile(folder)]:
        raise LtoError(
            f"{folder}: shares its files through a link or a mount ({shared[0]}); remove that first"
        )


def _real_place(place: str) -> str:
    return f"{place if place.startswith('s3://') else Path(place).resolve()}".rstrip("/") + "/"
