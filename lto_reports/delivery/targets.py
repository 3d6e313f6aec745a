"""Telling delivery targets apart, however they are spelled, and from the operator's own areas."""

from pathlib import Path

from ..errors import LtoError
from ..home import Home
from .audit import DeliveryBasis

_OUTBOX = "outbox"


def target_name(home: Home) -> str:
    """The home's own outbox keeps its name when the home is moved, or mounted somewhere else."""
    place = _real_place(home.outbox.locate())
    return _OUTBOX if place == _real_place(str(home.root / _OUTBOX)) else place


def went_to_target(home: Home, basis: DeliveryBasis) -> bool:
    """Whether that delivery went where this home's go now."""
    if basis.target == home.outbox.locate() or _real_place(basis.target) == _real_place(home.outbox.locate()):
        return True
    root, _, name = basis.target.rpartition("/")
    was_own_outbox = name == _OUTBOX and any(
        file.location.startswith(f"{root}/reference/") for file in basis.inputs
    )
    return was_own_outbox and target_name(home) == _OUTBOX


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


def _real_place(place: str) -> str:
    return f"{place if place.startswith('s3://') else Path(place).resolve()}".rstrip("/") + "/"
