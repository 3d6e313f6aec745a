"""What the audit area knows of one day: who was sent what, and what it was made from."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..home import Day
from ..inputs import Listing
from ..storage import Entry
from ..storage.records import DamagedRecordError, read_json
from .audit import BEGUN, FORMAT_VERSION, DeliveryBasis, DeliveryRecord, MemberOutcome
from .changes import is_same_log
from .targets import went_to_target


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
    records: list[DeliveryRecord]  # to any target, oldest first
    unfinished: list[DeliveryBasis]  # runs that are under way, or were killed
    damaged: list[str]  # what is wrong with each record that cannot be read

    @classmethod
    def read(cls, day: Day, entries: Sequence[Entry] | None = None) -> "History":
        """`entries` is the listing of the day's audit folder, if that is at hand."""
        folder = day.home.audit / day.key
        keys = {entry.key for entry in (folder.files() if entries is None else entries)}
        records, unfinished, damaged = [], [], []
        for key in sorted(key for key in keys if key[0].isdigit() and key.endswith(".json")):
            try:
                if not key.endswith(BEGUN):
                    records.append(read_json(DeliveryRecord, folder, key, FORMAT_VERSION))
                elif key.replace(BEGUN, ".json") not in keys:
                    unfinished.append(read_json(DeliveryBasis, folder, key, FORMAT_VERSION))
            except DamagedRecordError as error:
                damaged.append(str(error))
        return cls(day, sorted(records, key=lambda record: record.finished_at), unfinished, damaged)

    @cached_property
    def at_target(self) -> list[DeliveryRecord]:
        """The records of deliveries to the home's target."""
        return [record for record in self.records if went_to_target(self.day.home, record)]

    @property
    def last_complete(self) -> DeliveryRecord | None:
        """The latest delivery to the home's target in which no member failed."""
        return next((record for record in reversed(self.at_target) if record.complete), None)

    @cached_property
    def last_sent(self) -> dict[str, SentRevision]:
        """For each member, what it was last known to hold at the home's target."""
        in_order = sorted(sent_revisions(self.at_target), key=lambda sent: sent.revision)
        return {sent.outcome.member_id: sent for sent in in_order}

    def interrupted_runs(self, member_id: str) -> list[DeliveryBasis]:
        """The runs since the member's last recorded revision that may have sent it another unrecorded."""
        failed = [record for record in self.at_target if record.left_in_doubt(member_id)]
        killed = [basis for basis in self.unfinished if went_to_target(self.day.home, basis)]
        last = self.last_sent.get(member_id)
        return [
            basis
            for basis in (*failed, *killed)
            if member_id in basis.reference.subscriptions
            and (last is None or basis.started_at > last.record.started_at)
        ]

    def has_quarantine(self) -> bool:
        """Whether the operator has already let this very log through with a quarantine."""
        listing = Listing.read(self.day)
        return any(record.allowed_a_quarantine and is_same_log(record, listing) for record in self.at_target)


def delivery_history(day: Day) -> list[DeliveryRecord]:
    """The day's finished deliveries, to any target, oldest first."""
    return History.read(day).records


def sent_revisions(records: Sequence[DeliveryRecord]) -> Iterator[SentRevision]:
    return (
        SentRevision(record, outcome) for record in records for outcome in record.members if outcome.revision
    )
