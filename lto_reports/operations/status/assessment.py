"""Whether what members hold of one day is what a run would now give them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ...contract.text import name_some
from ...delivery.audit import DeliveryBasis, DeliveryRecord
from ...delivery.changes import Changes, CurrentMapping
from ...delivery.history import History, SentRevision, sent_revisions
from ...delivery.still_readable import misdelivered, unsubscribed
from ...home import Day
from ...inputs import Listing
from ...rule531.reference import DayReference
from ...storage import Entry
from .holdings import HeldFiles, held_files

# Each member's folder for the day, by file name. A member is left out if its folder cannot be listed.
Folders = Mapping[str, Mapping[str, Entry]]


class Cause(StrEnum):
    """Why a day is stale, in fixed words that an alert can carry."""

    REFERENCE = "the reference data has changed"
    LOG = "the landed log was replaced"
    FILES = "delivered files are missing or altered"
    UNKNOWN = "no audit record shows that the delivered files are current"


@dataclass(frozen=True)
class LatestDelivery:
    """The latest run whose files members hold."""

    finished_at: datetime
    restated: bool
    quarantined: list[str]
    warning_kinds: list[str]

    @classmethod
    def from_record(cls, record: DeliveryRecord) -> "LatestDelivery":
        return cls(record.finished_at, record.restated, record.quarantined, record.warning_kinds)


@dataclass(frozen=True)
class Assessment:
    """Whether one day's subscribers have their reports, and whether those are still right.

    It keeps nothing large, since `status` holds one for each day of each year.
    """

    day: Day
    subscribers: int
    unserved: list[str]  # the subscribers that have never had all their reports
    causes: set[Cause]
    why_stale: str | None
    misdelivered: list[str]
    warnings: list[str]
    has_log: bool
    is_marked_complete: bool
    has_landed_again: bool  # since the last delivery, even if only the marker has
    delivery: LatestDelivery | None

    @property
    def needs_a_run(self) -> bool:
        """Whether a failed run matters: members lack the day, or the files that have landed since."""
        return bool(self.unserved) or (self.has_landed_again and self.subscribers > 0)


def assess_day(
    history: History,
    reference: DayReference,
    mapping: CurrentMapping | None,
    listing: Listing,
    folders: Folders,
) -> Assessment:
    checker = _StalenessChecker(history, reference, mapping, listing)
    unserved, members_by_fault = [], defaultdict(list)
    for member_id, owed in reference.subscriptions.items():
        held = held_files(history.day, member_id, folders.get(member_id), history.last_sent.get(member_id))
        if held is None or set(owed) - held.reports:
            unserved.append(member_id)
        for fault in checker.faults(member_id, held) if held else ():
            members_by_fault[fault].append(member_id)
    for member_id, sent in history.last_sent.items():
        has_files = member_id not in folders or folders[member_id]
        if member_id not in reference.subscriptions and has_files and not _operator_was_told(history, sent):
            members_by_fault[Cause.REFERENCE, "the day is not owed any more"].append(member_id)

    record = checker.latest
    exposed = misdelivered(history, reference, folders.get)
    reasons = [f"{text} ({name_some(members)})" for (_, text), members in members_by_fault.items()]
    return Assessment(
        day=history.day,
        subscribers=len(reference.subscriptions),
        unserved=unserved,
        causes={cause for cause, _ in members_by_fault},
        why_stale="; ".join(reasons) or None,
        misdelivered=exposed,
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
        self._sent: dict[str, list[SentRevision]] = defaultdict(list)
        for sent in sent_revisions(history.records):
            self._sent[sent.outcome.member_id].append(sent)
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
        sources = [sent.record for sent in self._sent[member_id] if sent.outcome.files == held.files]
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
