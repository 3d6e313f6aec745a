"""What a run may send when no operator asked for it.

A typing mistake in the reference data must not rewrite history, so such a run restates a member's day only
for a corrected log or an added report, and only if the reference data behind the member's rows is unchanged.
"""

from dataclasses import dataclass

from ..inputs import Listing
from ..rule531.reference import DayReference
from .changes import Changes, CurrentMapping
from .history import History

_LOG_CORRECTED = "The exchange corrected its log of this day."
_REPORT_ADDED = "A report was added to your subscription."


@dataclass(frozen=True)
class UnattendedLimits:
    history: History
    reference: DayReference
    mapping: CurrentMapping
    listing: Listing

    def reason_to_restate(self, member_id: str) -> str | None:
        """The reason for the manifest, or None if a change to the member's day must wait for the operator."""
        last, owed = self.history.last_sent.get(member_id), set(self.reference.subscriptions[member_id])
        reason = None
        for basis in [*([last.record] if last else []), *self.history.interrupted_runs(member_id)]:
            changes = Changes(basis, self.reference, self.mapping, self.listing)
            had = set(basis.reference.subscriptions.get(member_id, ()))
            if had - owed or changes.reference_changes(member_id, had):
                return None
            if changes.log_was_replaced:
                reason = _LOG_CORRECTED
            elif owed - had:
                reason = reason or _REPORT_ADDED
        return reason

    def has_another_members_mpid(self, member_id: str) -> bool:
        """Whether the member now has an MPID whose rows of this day went to another member."""
        own = self.reference.mpids_of(member_id)
        return any(
            not own.isdisjoint(mpids)
            for other, sent in self.history.last_sent.items()
            if other != member_id
            for mpids in sent.mpids_by_report.values()
        )
