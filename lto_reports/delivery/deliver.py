"""Delivering a day to all of its subscribers."""

import logging
import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime

from ..calendar import require_finished_session
from ..errors import LtoError, NotFoundError, StorageError
from ..findings import name_some
from ..home import Day
from ..reference import DayReference, read_reference
from ..storage import Store, UnavailableError
from .audit import (
    DeliveryBasis,
    DeliveryRecord,
    MemberOutcome,
    no_longer_owed,
    record_end,
    record_start,
    require_private_areas,
)
from .gate import Gate
from .manifest import MANIFEST, read_manifest
from .parcel import Parcel
from .revisions import publish
from .versioned import DamagedError

UPLOAD_THREADS = 8
SHORTEST_CASELESS_NAME = 3  # or a member called A would match every "a"

_log = logging.getLogger(__name__)


class DeliveryError(LtoError):
    """Some member did not get its day. `record` says who did."""

    def __init__(self, message: str, record: DeliveryRecord) -> None:
        super().__init__(message)
        self.record = record


def deliver_day(day: Day, *, reason: str | None = None) -> DeliveryRecord:
    """Deliver to each subscriber whose content is new, and audit it. `reason` goes into restatements."""
    require_private_areas(day.home)
    tables = read_reference(day.home)
    require_finished_session(tables.exchange(day.exchange), day.trade_date)
    reference = tables.on(day.exchange, day.trade_date)
    basis = DeliveryBasis(
        exchange=day.exchange,
        trade_date=day.trade_date,
        target=day.home.outbox.locate(),
        reason=reason or None,
        reference=reference,
    )
    member_ids = sorted(reference.subscriptions)
    try:
        gate = Gate(day, reference, {report for owed in reference.subscriptions.values() for report in owed})
        basis = _with_sources(basis, gate)
        _require_reachable(day, member_ids)
    except LtoError as error:
        members = [_failed(day, member_id, str(error)) for member_id in member_ids]
    else:
        record_start(day, basis)
        courier = _Courier(day, gate, basis)
        with ThreadPoolExecutor(UPLOAD_THREADS, "delivery") as pool:
            members = list(pool.map(courier.deliver, member_ids))

    record = DeliveryRecord(
        **dict(basis), finished_at=datetime.now(UTC), members=members, warnings=no_longer_owed(day, basis)
    )
    record_end(day, record)
    if not record.complete:
        raise DeliveryError(_describe_failures(members), record)
    return record


def is_delivered(day: Day, subscribers: Mapping[str, Sequence[str]]) -> bool:
    """Whether every subscriber's manifest at the target names the reports that it is owed."""

    def has_reports(member_id: str) -> bool:
        try:
            return read_manifest(_folder(day, member_id)).reports >= set(subscribers[member_id])
        except (NotFoundError, DamagedError):
            return False

    with ThreadPoolExecutor(UPLOAD_THREADS, "delivery") as pool:
        return all(pool.map(has_reports, subscribers))


class _Courier:
    """Takes one member at a time from the gate to the target. Threads share it."""

    def __init__(self, day: Day, gate: Gate, basis: DeliveryBasis) -> None:
        self._day, self._gate, self._basis = day, gate, basis
        self._room = threading.Condition()
        self._rows_held = 0

    def deliver(self, member_id: str) -> MemberOutcome:
        try:
            with self._room_for(member_id):
                return self._deliver(member_id)
        except LtoError as error:
            return _failed(self._day, member_id, str(error))
        except Exception as error:  # even a bug must not cost the other members their day
            _log.exception("Delivering %s to %s", self._day, member_id)
            return _failed(self._day, member_id, f"unexpected {type(error).__name__}; see the log")

    def _deliver(self, member_id: str) -> MemberOutcome:
        folder, basis = _folder(self._day, member_id), self._basis
        reports = {
            report: self._gate.admit(member_id, report) for report in basis.reference.subscriptions[member_id]
        }
        parcel = Parcel(self._day, member_id, reports, basis.quarantined)
        reason = None if _names_another(basis.reason, member_id, basis.reference) else basis.reason
        published = publish(folder, parcel, reason, self._gate.confirm)

        restated = published.is_new and published.manifest.revision > 1
        warnings = [f"{published.repair}, and was sent again"] if published.repair else []
        if restated and reason != basis.reason:
            warnings.append("the reason names another member or its MPID, so it is not in the manifest")
        outcome = MemberOutcome(
            member_id=member_id,
            outcome="restated" if restated else "delivered" if published.is_new else "unchanged",
            location=folder.locate(),
            revision=published.manifest.revision,
            delivered_at=published.at,
            rows={report: rows.height for report, rows in reports.items()},
            files=published.manifest.files,
            warnings=warnings,
        )
        try:
            # A newer run that finds its content unchanged writes nothing, so no write of ours can clash.
            if restated:
                self._gate.confirm(restating=False)
        except LtoError as error:
            cause = f"revision {outcome.revision} may be out of date, so run the day again ({error})"
            return outcome.model_copy(update={"outcome": "failed", "error": cause})
        return outcome

    @contextmanager
    def _room_for(self, member_id: str) -> Iterator[None]:
        """Wait until the member's rows fit in memory beside the others'. A very large member goes alone."""
        builds, most_rows = self._gate.builds.values(), self._day.home.shard_rows
        rows = sum(build.files[member_id].rows for build in builds if member_id in build.files)
        with self._room:
            self._room.wait_for(lambda: not self._rows_held or self._rows_held + rows <= most_rows)
            self._rows_held += rows
        try:
            yield
        finally:
            with self._room:
                self._rows_held -= rows
                self._room.notify_all()


def _folder(day: Day, member_id: str) -> Store:
    return day.home.outbox / member_id / day.key


def _failed(day: Day, member_id: str, error: str) -> MemberOutcome:
    return MemberOutcome(
        member_id=member_id, outcome="failed", location=_folder(day, member_id).locate(), error=error
    )


def _with_sources(basis: DeliveryBasis, gate: Gate) -> DeliveryBasis:
    builds = [gate.source, *gate.builds.values()]
    sources = {
        "inputs": list(dict.fromkeys(file for build in builds for file in build.inputs)),
        "landing_signature": gate.source.details["landing_signature"],
        "quarantined": sorted({underlying for build in builds for underlying in build.quarantined}),
    }
    return basis.model_copy(update=sources)


def _require_reachable(day: Day, member_ids: Sequence[str]) -> None:
    """Find out once, and not for each member in turn, that the whole target is out of reach."""
    try:
        if member_ids:
            _folder(day, member_ids[0]).read(MANIFEST)
    except UnavailableError:
        raise
    except StorageError:
        pass  # that member's own affair


def _names_another(text: str | None, member_id: str, reference: DayReference) -> bool:
    """Whether the operator's free text would tell this member about another."""
    names = {
        name
        for mpid, owner in reference.member_of_mpid.items()
        if owner != member_id
        for name in (mpid, owner)
    }
    return text is not None and any(
        re.search(
            rf"(?<![^\W_]){re.escape(name)}(?![^\W_])",
            text,
            re.I if len(name) >= SHORTEST_CASELESS_NAME else 0,
        )
        for name in names
    )


def _describe_failures(members: Sequence[MemberOutcome]) -> str:
    """One line for each cause. Errors read `place: cause`, and the first member's place stands for all."""
    by_cause: dict[str, list[MemberOutcome]] = {}
    for member in members:
        if member.error is not None:
            by_cause.setdefault(member.error.rpartition(": ")[2], []).append(member)
    return "\n".join(
        f"not delivered to {name_some(member.member_id for member in failed)}: {failed[0].error}"
        for failed in by_cause.values()
    )
