"""The operator's record of every delivery. Records are only ever added.

A run writes `<id>.begun.json` before it sends anything and `<id>.json` when it ends, so even a killed run
leaves its inputs on record, and nothing is sent that could not be recorded.
"""

import uuid
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from .. import __version__
from ..errors import LtoError
from ..findings import name_some
from ..home import Day, Home
from ..reference import DayReference
from ..storage import Store
from ..warehouse import InputFile
from .manifest import ManifestFile
from .versioned import parse
from .writes import ensure

FORMAT_VERSION = 1
_BEGUN = ".begun.json"


class MemberOutcome(BaseModel, frozen=True):
    member_id: str
    outcome: Literal["delivered", "restated", "unchanged", "failed"]
    location: str
    revision: int | None = None
    delivered_at: datetime | None = None  # of this revision, which may be an earlier run's
    rows: dict[str, int] = {}
    files: list[ManifestFile] = []
    warnings: list[str] = []
    error: str | None = None


class DeliveryBasis(BaseModel, frozen=True):
    """What a delivery is made from, which is known before it starts."""

    format_version: int = FORMAT_VERSION
    id: str = Field(default_factory=lambda: f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:8]}")
    software_version: str = __version__
    exchange: str
    trade_date: date
    target: str
    started_at: datetime = Field(default_factory=lambda: datetime.now(UTC))
    reason: str | None = None
    reference: DayReference  # the terms, members and subscriptions that the gate applied
    inputs: list[InputFile] = []  # the landed and reference files that the reports were built from
    landing_signature: str | None = None
    quarantined: list[str] = []


class DeliveryRecord(DeliveryBasis, frozen=True):
    finished_at: datetime
    members: list[MemberOutcome]
    warnings: list[str] = []

    @property
    def complete(self) -> bool:
        return all(member.outcome != "failed" for member in self.members)

    @property
    def restated(self) -> bool:
        return any(member.revision and member.revision > 1 for member in self.members)


def record_start(day: Day, basis: DeliveryBasis) -> None:
    _write(day, f"{basis.id}{_BEGUN}", basis)


def record_end(day: Day, record: DeliveryRecord) -> None:
    _write(day, f"{record.id}.json", record)


def delivery_history(day: Day) -> list[DeliveryRecord]:
    """The day's finished deliveries, to any target, oldest first."""
    folder = day.home.audit / day.key
    keys = (entry.key for entry in folder.files())
    records = (
        parse(DeliveryRecord, folder.read(key), folder.locate(key), FORMAT_VERSION)
        for key in keys
        if key[0].isdigit() and key.endswith(".json") and not key.endswith(_BEGUN)
    )
    return sorted(records, key=lambda record: record.finished_at)


def no_longer_owed(day: Day, basis: DeliveryBasis) -> list[str]:
    """Warnings about what members were sent under reference data that has changed. Nothing is taken back."""
    try:
        earlier = [record for record in delivery_history(day) if record.target == basis.target]
    except LtoError as error:  # an unreadable old record is no reason to lose this one
        return [f"earlier deliveries could not be compared: {error}"]
    lapsed, moved = set(), set()
    for record in earlier:
        served = {member.member_id for member in record.members if member.revision}
        lapsed |= served - set(basis.reference.subscriptions)
        for mpid, owner in record.reference.member_of_mpid.items():
            if owner in served and basis.reference.member_of_mpid.get(mpid) != owner:
                moved.add(f"{owner} ({mpid})")
    warnings = {
        "no longer subscribed, but earlier deliveries stay readable": lapsed,
        "an MPID is no longer the member's, but earlier revisions with its rows stay readable": moved,
    }
    return [f"{warning}: {name_some(names)}" for warning, names in warnings.items() if names]


def require_private_areas(home: Home) -> None:
    """Refuse a target that holds any of the operator's own areas, all of which are about every member."""
    areas = {
        "audit": home.audit,
        "warehouse": home.warehouse,
        "landing": home.landing,
        "reference": home.reference,
    }
    for name, area in areas.items():
        if _real_place(area).startswith(_real_place(home.outbox)):
            raise LtoError(
                f"the {name} area, {area.locate()}, is inside the delivery target {home.outbox.locate()}; "
                "members must never reach it, so move one of them"
            )


def _real_place(store: Store) -> str:
    place = store.locate()
    return f"{place if place.startswith('s3://') else Path(place).resolve()}".rstrip("/") + "/"


def _write(day: Day, key: str, record: DeliveryBasis) -> None:
    ensure(day.home.audit / day.key, key, record.model_dump_json(indent=1).encode())
