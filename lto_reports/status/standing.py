"""Whether what members hold of one day is what a run would now give them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ..delivery.audit import DeliveryBasis, DeliveryRecord
from ..delivery.changes import Changes, MappingNow
from ..delivery.history import History, Sent, sent_in
from ..delivery.leftovers import misdelivered, unsubscribed
from ..home import Day
from ..inputs import Listing
from ..inputs.findings import name_some
from ..rule531.reference import DayReference
from ..storage import Entry
from .holdings import Holding, holding

# Each member's folder for the day, by file name. A member is left out if its folder cannot be listed.
Folders = Mapping[str, Mapping[str, Entry]]


class Cause(StrEnum):
    """Why a day is stale, in fixed words that an alert can carry."""

    REFERENCE = "the reference data has changed"
    LOG = "the landed log was replaced"
    FILES = "delivered files are missing or altered"
    UNKNOWN = "no audit record shows that the delivered files are current"


@dataclass(frozen=True)
class Delivered:
    """The latest run whose files members hold."""

    finished_at: datetime
    restated: bool
    quarantined: list[str]
    warning_kinds: list[str]

    @classmethod
    def of(cls, record: DeliveryRecord) -> "Delivered":
        return cls(record.finished_at, record.restated, record.quarantined, record.warning_kinds)


@dataclass(frozen=True)
class Standing:
    """It keeps nothing large, since `status` holds one for each day of each year."""

    day: Day
    subscribers: int
    lacking: list[str]  # the subscribers that have never had all their reports
    causes: set[Cause]
    why_stale: str | None
    misdelivered: list[str]
    warnings: list[str]
    has_log: bool
    is_marked_complete: bool
    has_landed_again: bool  # since the last delivery, even if only the marker has
    delivery: Delivered | None

    @property
    def awaits_a_run(self) -> bool:
        """Whether a failed run matters: members lack the day, or the files that have landed since."""
        return bool(self.lacking) or (self.has_landed_again and self.subscribers > 0)


def standing(
    history: History, reference: DayReference, mapping: MappingNow | None, listing: Listing, folders: Folders
) -> Standing:
    judge = _Judge(history, reference, mapping, listing)
    lacking, members_by_fault = [], defaultdict(list)
    for member_id, owed in reference.subscriptions.items():
        held = holding(history.day, member_id, folders.get(member_id), history.last_sent.get(member_id))
        if held is None or set(owed) - held.reports:
            lacking.append(member_id)
        for fault in judge.faults(member_id, held) if held else ():
            members_by_fault[fault].append(member_id)
    for member_id, sent in history.last_sent.items():
        has_files = member_id not in folders or folders[member_id]
        if member_id not in reference.subscriptions and has_files and not _lapse_is_on_record(history, sent):
            members_by_fault[Cause.REFERENCE, "the day is not owed any more"].append(member_id)

    record = judge.latest
    exposed = misdelivered(history, reference, folders.get)
    reasons = [f"{text} ({name_some(members)})" for (_, text), members in members_by_fault.items()]
    return Standing(
        day=history.day,
        subscribers=len(reference.subscriptions),
        lacking=lacking,
        causes={cause for cause, _ in members_by_fault},
        why_stale="; ".join(reasons) or None,
        misdelivered=exposed,
        warnings=[
            *(record.input_warnings if record else ()),
            *(f"an audit record cannot be read: {fault}" for fault in history.damaged),
            *unsubscribed(history, reference, folders.get),
            *exposed,
        ],
        has_log=listing.log_signature is not None,
        is_marked_complete=listing.is_complete,
        has_landed_again=record is not None and listing.signature not in (None, record.landing_signature),
        delivery=Delivered.of(record) if record else None,
    )


class _Judge:
    """Holds each member's files to the records of the runs that made them."""

    def __init__(
        self, history: History, reference: DayReference, mapping: MappingNow | None, listing: Listing
    ) -> None:
        self._history, self._reference = history, reference
        self._changes = {
            basis.id: Changes(basis, reference, mapping, listing)
            for basis in (*history.records, *history.unfinished)
        }
        self._sent: dict[str, list[Sent]] = defaultdict(list)
        for sent in sent_in(history.records):
            self._sent[sent.outcome.member_id].append(sent)
        self._sources: list[DeliveryRecord] = []

    @property
    def latest(self) -> DeliveryRecord | None:
        """Of the runs that made the files judged so far, the last at this target, or else at any."""
        here = {record.id for record in self._history.here}
        return max(self._sources, key=lambda record: (record.id in here, record.finished_at), default=None)

    def faults(self, member_id: str, held: Holding) -> Iterator[tuple[Cause, str]]:
        if not held.is_whole:
            yield Cause.FILES, Cause.FILES
        owed = set(self._reference.subscriptions[member_id])
        for report in sorted(held.reports - owed):
            yield Cause.REFERENCE, f"the {report} report is not owed any more"

        def since(basis: DeliveryBasis) -> list[tuple[Cause, str]]:
            changes = self._changes[basis.id]
            found = [(Cause.REFERENCE, text) for text in changes.to_reference(member_id, held.reports & owed)]
            return [(Cause.LOG, Cause.LOG), *found] if changes.log_was_replaced else found

        # Any run that made these very files from today's inputs vouches for them, wherever it sent them.
        makers = [sent.record for sent in self._sent[member_id] if sent.outcome.files == held.files]
        self._sources += makers
        if not makers:
            possible = self._history.cut_short(member_id)
            yield from dict.fromkeys(fault for basis in possible for fault in since(basis))
            if not possible:
                yield Cause.UNKNOWN, Cause.UNKNOWN
        elif not (vouching := next((record for record in reversed(makers) if not since(record)), None)):
            yield from since(makers[-1])
        elif held.reports == owed and any(
            member_id in record.withheld
            and record.finished_at > vouching.finished_at
            and set(record.reference.subscriptions[member_id]) == owed
            and not since(record)
            for record in self._history.here
        ):
            yield Cause.UNKNOWN, "a later run made other rows from the same inputs, as an upgrade can"


def _lapse_is_on_record(history: History, sent: Sent) -> bool:
    """Whether the operator has run the day, and so been told, since the subscription was removed."""
    return any(
        record.finished_at > sent.record.finished_at
        and record.complete
        and not record.unattended
        and sent.outcome.member_id not in record.reference.subscriptions
        for record in history.here
    )
