"""Whether what members hold of one day is what a run would now give them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ...contract.text import name_some
from ...delivery.audit import DeliveryBasis, DeliveryRecord
from ...delivery.changes import Changes, CurrentMapping
from ...delivery.history import History, SentRevision
from ...delivery.still_readable import misdelivered, unsubscribed
from ...home import Day
from ...inputs import Listing
from ...rule531.reference import DayReference
from .exposure import Exposure
from .holdings import HeldFiles, Listed, held_files

# Each member's folder for the day, by file name. A member is left out if its folder cannot be listed.
Folders = Mapping[str, Listed]


class Cause(StrEnum):
    """Why a day is stale, in fixed words that an alert can carry."""

    REFERENCE = "the reference data has changed"
    LOG = "the landed log was replaced"
    FILES = "delivered files are missing or altered"
    UNKNOWN = "no audit record shows that the delivered files are current"
    EXPOSED = "a member can read rows or files that are not its own, or were withdrawn"
    WITHDRAWN = "a delivery was withdrawn, and is still owed"


@dataclass(frozen=True)
class Attempt:
    """A day's latest run, unless it succeeded."""

    running: bool
    cause: str = ""  # of its failure
    holds: Sequence[str] = ()

    @classmethod
    def stopped(cls, message: str, holds: Sequence[str]) -> "Attempt":
        lines = message.splitlines()
        return cls(running=False, cause="; ".join(lines) if holds else lines[0], holds=holds)


@dataclass(frozen=True)
class LatestDelivery:
    """The latest run whose files members hold."""

    finished_at: datetime
    restated: bool
    quarantined: list[str]
    partial_note: str | None
    warning_kinds: list[str]

    @classmethod
    def from_record(cls, record: DeliveryRecord) -> "LatestDelivery":
        return cls(
            record.finished_at, record.restated, record.quarantined, record.partial_note, record.warning_kinds
        )


@dataclass(frozen=True)
class Assessment:
    """Whether one day's subscribers have their reports, and whether those are still right.

    It keeps nothing large, since `status` holds one for each day of each year.
    """

    day: Day
    subscribers: int
    unserved: list[str]  # the subscribers that have never had all their reports
    causes: set[Cause]  # of the staleness that a run would mend
    why_stale: str | None
    exposed: list[str]  # what members can read and should not, which only a withdrawal mends
    withdrawn_from: list[str]
    withdrawn_but_owed: list[str]  # the subscribers among those
    last_stop: Attempt | None  # by the audit record, unless the day has been delivered here since
    warnings: list[str]
    has_log: bool
    is_marked_complete: bool
    has_landed_again: bool  # since the last delivery, even if only the marker has
    delivery: LatestDelivery | None

    @property
    def needs_a_run(self) -> bool:
        """Whether a failed run matters: members lack the day, or the files that have landed since."""
        return bool(self.unserved or self.withdrawn_but_owed) or (
            self.has_landed_again and self.subscribers > 0
        )

    @property
    def troubles(self) -> set[Cause]:
        """All that is wrong with what members were sent."""
        others = {Cause.EXPOSED: self.exposed, Cause.WITHDRAWN: self.withdrawn_but_owed}
        return self.causes | {cause for cause, found in others.items() if found}


def assess_day(
    history: History,
    reference: DayReference,
    mapping: CurrentMapping | None,
    listing: Listing,
    folders: Folders,
    exposure: Exposure,
) -> Assessment:
    checker = _StalenessChecker(history, reference, mapping, listing)
    unserved, members_by_fault = [], defaultdict(list)
    withdrawn = {each.member_id for each in history.withdrawals if history.withdrawn_by(each.member_id)}
    for member_id, owed in reference.subscriptions.items():
        held = held_files(history, member_id, folders.get(member_id))
        if held and held.is_withdrawn:
            withdrawn.add(member_id)
            continue
        withdrawn.discard(member_id)
        if held is None or set(owed) - held.reports:
            unserved.append(member_id)
        for fault in checker.faults(member_id, held) if held else ():
            members_by_fault[fault].append(member_id)
    for member_id, sent in history.last_sent.items():
        has_files = member_id not in withdrawn and (member_id not in folders or folders[member_id])
        if member_id not in reference.subscriptions and has_files and not _operator_was_told(history, sent):
            members_by_fault[Cause.REFERENCE, "the day is not owed any more"].append(member_id)

    record, stop = checker.latest, history.last_stop
    exposed = misdelivered(history, reference, folders.get)
    for member_id, listed in folders.items():
        exposed += exposure.in_day(history, member_id, listed)
    reasons = [f"{text} ({name_some(members)})" for (_, text), members in members_by_fault.items()]
    return Assessment(
        day=history.day,
        subscribers=len(reference.subscriptions),
        unserved=unserved,
        causes={cause for cause, _ in members_by_fault},
        why_stale="; ".join(reasons) or None,
        exposed=exposed,
        withdrawn_from=sorted(withdrawn),
        withdrawn_but_owed=sorted(withdrawn.intersection(reference.subscriptions)),
        last_stop=Attempt.stopped(stop.message, stop.holds) if stop else None,
        warnings=[
            *(record.input_warnings if record else ()),
            *(f"an audit record cannot be read: {fault}" for fault in history.damaged),
            *unsubscribed(history, reference, folders.get),
            *exposed,
        ],
        has_log=listing.has_log,
        is_marked_complete=listing.is_complete,
        has_landed_again=record is not None and listing.signature not in (None, record.landing_signature),
        delivery=LatestDelivery.from_record(record) if record else None,
    )


class _StalenessChecker:
    """Finds why a member's files are stale, from the records of the runs that made them."""

    def __init__(
        self, history: History, reference: DayReference, mapping: CurrentMapping | None, listing: Listing
    ) -> None:
        self._history, self._reference = history, reference
        self._changes = {
            basis.id: Changes(basis, reference, mapping, listing)
            for basis in (*history.records, *history.unfinished)
        }
        self._sources: list[DeliveryRecord] = []

    @property
    def latest(self) -> DeliveryRecord | None:
        """Of the runs that made the files checked so far, the last at this target, or else at any."""
        here = {record.id for record in self._history.at_target}
        return max(self._sources, key=lambda record: (record.id in here, record.finished_at), default=None)

    def faults(self, member_id: str, held: HeldFiles) -> Iterator[tuple[Cause, str]]:
        if not held.is_whole:
            yield Cause.FILES, Cause.FILES
        owed = set(self._reference.subscriptions[member_id])
        for report in sorted(held.reports - owed):
            yield Cause.REFERENCE, f"the {report} report is not owed any more"

        def changes_since(basis: DeliveryBasis) -> list[tuple[Cause, str]]:
            changes = self._changes[basis.id]
            texts = changes.reference_changes(member_id, held.reports & owed)
            found = [(Cause.REFERENCE, text) for text in texts]
            return [(Cause.LOG, Cause.LOG), *found] if changes.log_was_replaced else found

        # The files are current if any run, to any target, made these very files from today's inputs.
        sources = [
            sent.record for sent in self._history.sent_to(member_id) if sent.outcome.files == held.files
        ]
        self._sources += sources
        current = next((record for record in reversed(sources) if not changes_since(record)), None)
        if not sources:
            possible = self._history.interrupted_runs(member_id)
            yield from dict.fromkeys(fault for basis in possible for fault in changes_since(basis))
            if not possible:
                yield Cause.UNKNOWN, Cause.UNKNOWN
        elif not current:
            yield from changes_since(sources[-1])
        elif held.reports == owed and any(
            member_id in record.withheld
            and record.finished_at > current.finished_at
            and set(record.reference.subscriptions[member_id]) == owed
            and not changes_since(record)
            for record in self._history.at_target
        ):
            yield Cause.UNKNOWN, "the same inputs now give different rows, perhaps after an upgrade"


def _operator_was_told(history: History, sent: SentRevision) -> bool:
    """Whether the operator has run the day, and so been told, since the subscription was removed."""
    return any(
        record.finished_at > sent.record.finished_at
        and record.complete
        and not record.unattended
        and sent.outcome.member_id not in record.reference.subscriptions
        for record in history.at_target
    )
