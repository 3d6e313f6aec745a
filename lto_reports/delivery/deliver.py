"""Delivering a day to all of its subscribers."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

from ..contract.manifest import MANIFEST
from ..contract.text import name_some
from ..errors import LtoError, StorageError
from ..home import Day
from ..inputs import Listing
from ..inputs.reference import read_reference
from ..inputs.warning_kinds import kinds_of
from ..plausibility.profile import Profile
from ..plausibility.verdict import Acceptance
from ..rule531.historical import require_finished_session
from ..rule531.reference import DayReference
from ..storage import UnavailableError
from .audit import DeliveryBasis, DeliveryRecord, MemberOutcome, record_end, record_start
from .changes import CurrentMapping
from .gate import Gate
from .history import History
from .launch import Launch, operator_name
from .sender import Sender, failed_outcome
from .still_readable import what_stays_readable
from .targets import require_private_areas
from .unattended import UnattendedLimits
from .versions import require_known_version

UPLOAD_THREADS = 8


class DeliveryError(LtoError):
    """Some member did not get its day. `record` says who did."""

    def __init__(self, message: str, record: DeliveryRecord) -> None:
        super().__init__(message)
        self.record = record


def deliver_day(
    day: Day,
    *,
    reason: str | None = None,
    unattended: bool = False,
    launch: Launch | None = None,
    due_at: datetime | None = None,
    columns_version: int | None = None,
) -> DeliveryRecord:
    """Deliver to each subscriber whose content is new, and audit it. `reason` goes into restatements.

    If `unattended`, no member's day is restated because the reference data has changed. `launch` and `due_at`
    are only for the audit record. A day that was delivered before keeps the version of its columns, and any
    other gets the newest, unless `columns_version` names one.
    """
    require_known_version(columns_version)
    require_private_areas(day.home)
    tables = read_reference(day.home)
    require_finished_session(tables.exchange(day.exchange), day.trade_date)
    reference, history = tables.on(day.exchange, day.trade_date), History.read(day)
    given = {"reason": reason or None, "unattended": unattended, "due_at": due_at}
    basis = _basis(day, reference, launch).model_copy(update=given)
    member_ids, profile = sorted(reference.subscriptions), None
    try:
        gate = Gate(day, reference, reference.reports_owed)
        _require_reachable(day, member_ids)
    except LtoError as error:
        members, warnings = [failed_outcome(day, member_id, str(error)) for member_id in member_ids], []
    else:
        basis, limits = _with_sources(basis, gate), None
        if outline := gate.source.details.get("profile"):
            profile = Profile.model_validate(outline)
        if unattended:
            mapping = CurrentMapping.read(day.home, tables, day.exchange)
            limits = UnattendedLimits(history, reference, mapping, Listing.read(day))
        record_start(day, basis)
        sender = Sender(history, gate, basis, limits, columns_version)
        with ThreadPoolExecutor(UPLOAD_THREADS, "delivery") as pool:
            members = list(filter(None, pool.map(sender.deliver, member_ids)))
        warnings = what_stays_readable(history, reference)

    record = _finish(day, basis, members, warnings, profile)
    if not record.complete:
        raise DeliveryError(_describe_failures(members), record)
    return record


def record_nothing_owed(day: Day, launch: Launch | None = None) -> DeliveryRecord:
    """Put on record that a delivered day has turned out to be owed to nobody. It needs no log."""
    reference = read_reference(day.home).owed_on(day.exchange, day.trade_date)
    return _finish(day, _basis(day, reference, launch), [], what_stays_readable(History.read(day), reference))


def _basis(day: Day, reference: DayReference, launch: Launch | None) -> DeliveryBasis:
    return DeliveryBasis(
        exchange=day.exchange,
        trade_date=day.trade_date,
        target=day.home.outbox.locate(),
        launch=launch or Launch(source="program", by=operator_name()),
        reference=reference,
    )


def _with_sources(basis: DeliveryBasis, gate: Gate) -> DeliveryBasis:
    builds, details = [gate.source, *gate.builds.values()], gate.source.details
    sources = {
        "inputs": list(dict.fromkeys(file for build in builds for file in build.inputs)),
        "quarantined": gate.quarantined,
        "traded_underlyings": gate.traded_underlyings,
        "input_warnings": gate.input_warnings,
        "warning_kinds": kinds_of(gate.input_warnings),
        "accepted": [
            Acceptance(**each) for build in gate.readers for each in build.details.get("accepted", ())
        ],
        "skipped_rows": {
            kind: rows
            for build in gate.readers
            for kind, rows in build.details.get("skipped_rows", {}).items()
        },
    }
    log_details = ("landing_signature", "log_signature", "mapping", "mpids", "quarantine")
    return basis.model_copy(update=sources | {name: details.get(name) for name in log_details})


def _finish(
    day: Day,
    basis: DeliveryBasis,
    members: list[MemberOutcome],
    warnings: list[str],
    profile: Profile | None = None,
) -> DeliveryRecord:
    withheld = sorted(set(basis.reference.subscriptions) - {member.member_id for member in members})
    if withheld:
        waiting = "not restated until the operator runs the day, because more than its log has changed"
        warnings = [f"{waiting}: {name_some(withheld)}", *warnings]
    record = DeliveryRecord(
        **dict(basis),
        finished_at=datetime.now(UTC),
        members=members,
        withheld=withheld,
        profile=profile,
        warnings=[*basis.input_warnings, *warnings],
    )
    record_end(day, record)
    return record


def _require_reachable(day: Day, member_ids: Sequence[str]) -> None:
    """Find out once, and not for each member in turn, that the whole target is out of reach."""
    try:
        if member_ids:
            day.outbox_of(member_ids[0]).read(MANIFEST)
    except UnavailableError:
        raise
    except StorageError:
        pass  # a fault in one member's folder, which its own delivery will report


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
