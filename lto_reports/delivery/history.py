"""What the audit area knows of one day: who was sent what, and what it was made from."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from ..contract.manifest import Manifest
from ..home import Day
from ..inputs import Listing
from ..storage import Entry, Store
from ..storage.records import DamagedRecordError, read_json
from .audit import STOPPED, WITHDRAWAL, DeliveryBasis, DeliveryRecord, MemberOutcome, Stop, Withdrawal
from .changes import is_same_log
from .records import BEGUN, ENDED, FORMAT_VERSION, Record

_Record = TypeVar("_Record", bound=Record)


@dataclass(frozen=True)
class SentRevision:
    """One member's revision, with the record of the run that sent it or found it in place."""

    record: DeliveryRecord
    outcome: MemberOutcome

    @property
    def revision(self) -> int:
        return self.outcome.revision or 0

    @property
    def mpids_by_report(self) -> Mapping[str, Collection[str]]:
        """Whose rows each report holds or, where the record does not say, may hold."""
        if self.outcome.mpids is not None:
            return self.outcome.mpids
        own = self.record.reference.mpids_of(self.outcome.member_id)
        return {report: own for report, rows in self.outcome.rows.items() if rows}


@dataclass(frozen=True)
class History:
    """One day's audit records, read once and then asked about."""

    day: Day
    # These are of any target, and oldest first.
    records: list[DeliveryRecord] = field(default_factory=list)
    unfinished: list[DeliveryBasis] = field(default_factory=list)  # runs that are under way, or were killed
    stops: list[Stop] = field(default_factory=list)
    withdrawals: list[Withdrawal] = field(default_factory=list)  # finished or not
    damaged: list[str] = field(default_factory=list)  # what is wrong with each record that cannot be read

    @classmethod
    def read(cls, day: Day, entries: Sequence[Entry] | None = None) -> "History":
        """`entries` is the listing of the day's audit folder, if that is at hand."""
        folder, damaged = day.home.audit / day.key, []
        keys = record_keys(folder.top_files() if entries is None else entries)

        def read(model: type[_Record], wanted: Iterable[str]) -> Iterator[_Record]:
            for key in wanted:
                try:
                    yield read_json(model, folder, key, FORMAT_VERSION)
                except DamagedRecordError as error:
                    damaged.append(str(error))

        deliveries = [key for key in keys if is_of_a_delivery(key)]
        ended = read(DeliveryRecord, (key for key in deliveries if not key.endswith(BEGUN)))
        return cls(
            day,
            sorted(ended, key=lambda record: record.finished_at),
            list(read(DeliveryBasis, (key for key in deliveries if key.endswith(BEGUN)))),
            list(read(Stop, (key for key in keys if key.startswith(STOPPED)))),
            list(read(Withdrawal, (key for key in keys if key.startswith(WITHDRAWAL)))),
            damaged,
        )

    def here(self, records: Iterable[_Record]) -> list[_Record]:
        """Those that are about the home's target."""
        return [record for record in records if record.went_to_target(self.day.home)]

    @cached_property
    def at_target(self) -> list[DeliveryRecord]:
        """The records of deliveries to the home's target."""
        return self.here(self.records)

    @property
    def last_complete(self) -> DeliveryRecord | None:
        """The latest delivery to the home's target in which no member failed."""
        return next((record for record in reversed(self.at_target) if record.complete), None)

    @cached_property
    def last_sent(self) -> dict[str, SentRevision]:
        """For each member, what it was last known to hold at the home's target."""
        in_order = sorted(sent_revisions(self.at_target), key=lambda sent: sent.revision)
        return {sent.outcome.member_id: sent for sent in in_order}

    @property
    def last_basis(self) -> DeliveryBasis | None:
        """Of the latest run that began to send to the home's target, whatever became of it."""
        runs = [each for each in (*self.at_target, *self.here(self.unfinished)) if each.inputs]
        return max(runs, key=lambda each: each.started_at, default=None)

    @property
    def last_stop(self) -> Stop | None:
        """The latest at the home's target, unless a delivery there has been completed since."""
        since, stops = self.last_complete, self.here(self.stops)
        return stops[-1] if stops and not (since and since.finished_at > stops[-1].started_at) else None

    def sent_to(self, member_id: str) -> list[SentRevision]:
        """At any target, oldest first."""
        return self._sent_by_member.get(member_id, [])

    @cached_property
    def _sent_by_member(self) -> dict[str, list[SentRevision]]:
        found: dict[str, list[SentRevision]] = {}
        for sent in sent_revisions(self.records):
            found.setdefault(sent.outcome.member_id, []).append(sent)
        return found

    def withdrawals_from(self, member_id: str) -> list[Withdrawal]:
        """At the home's target."""
        return self.here(each for each in self.withdrawals if each.member_id == member_id)

    def withdrawn_by(self, member_id: str) -> Manifest | None:
        """The manifest that withdrew the member's whole day, unless a later revision is on record."""
        sent = self.last_sent.get(member_id)
        manifests = (each.manifest for each in reversed(self.withdrawals_from(member_id)) if each.manifest)
        return next((each for each in manifests if not sent or each.revision > sent.revision), None)

    def interrupted_runs(self, member_id: str) -> list[DeliveryBasis]:
        """The runs since the member's last recorded revision that may have sent it another unrecorded."""
        failed = [record for record in self.at_target if record.left_in_doubt(member_id)]
        last = self.last_sent.get(member_id)
        return [
            basis
            for basis in (*failed, *self.here(self.unfinished))
            if member_id in basis.reference.subscriptions
            and (last is None or basis.started_at > last.record.started_at)
        ]

    def has_quarantine(self) -> bool:
        """Whether the operator has already let this very log through with a quarantine."""
        listing = Listing.read(self.day)
        return any(record.allowed_a_quarantine and is_same_log(record, listing) for record in self.at_target)


def audited_exchanges(audit: Store) -> list[str]:
    return [name for name in audit.folders() if name[0].isalnum()]


def is_of_a_delivery(key: str) -> bool:
    """A delivery's records are named for their time alone, and the other kinds have a word in front."""
    return key[0].isdigit()


def record_keys(entries: Iterable[Entry]) -> list[str]:
    """Of the files in a day's audit folder, the records. One that has ended stands for its beginning too."""
    keys = {entry.key for entry in entries if "/" not in entry.key and entry.key.endswith(ENDED)}
    return sorted(key for key in keys if not (key.endswith(BEGUN) and key.replace(BEGUN, ENDED) in keys))


def delivery_history(day: Day) -> list[DeliveryRecord]:
    """The day's finished deliveries, to any target, oldest first."""
    return History.read(day).records


def sent_revisions(records: Sequence[DeliveryRecord]) -> Iterator[SentRevision]:
    return (
        SentRevision(record, outcome) for record in records for outcome in record.members if outcome.revision
    )
