"""Taking one member's day from the gate to the target."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..budget import RowBudget
from ..contract.manifest import folder_signature
from ..errors import LtoError
from ..home import Day
from ..rule531.reference import DayReference
from .audit import DeliveryBasis, MemberOutcome
from .gate import Gate
from .history import History
from .member_day import MemberDay
from .numbering import RevisionNumbers
from .revisions import PublishOptions, WithheldError, publish
from .unattended import UnattendedLimits
from .versions import version_for

SHORTEST_CASELESS_NAME = 3  # or a member called A would match every "a"
REASON_LEFT_OUT = "the reason names another member or its MPID, so it is not in the manifest"

_log = logging.getLogger(__name__)


class Sender:
    """Sends each subscriber its day, and turns any failure into that member's outcome. Threads share it."""

    def __init__(
        self,
        history: History,
        gate: Gate,
        basis: DeliveryBasis,
        unattended: UnattendedLimits | None,
        columns_version: int | None,
    ) -> None:
        self._day, self._history, self._gate = history.day, history, gate
        self._basis, self._unattended, self._columns_version = basis, unattended, columns_version
        self._memory_freed = threading.Condition()
        self._rows_held = 0

    def deliver(self, member_id: str) -> MemberOutcome | None:
        """None if the member's new content waits for the operator."""
        try:
            if self._unattended and self._unattended.has_another_members_mpid(member_id):
                return None
            with self._memory_for(member_id):
                return self._deliver(member_id)
        except WithheldError:
            return None
        except LtoError as error:
            return failed_outcome(self._day, member_id, str(error))
        except Exception as error:  # even a bug must not cost the other members their day
            _log.exception("Delivering %s to %s", self._day, member_id)
            return failed_outcome(self._day, member_id, f"unexpected {type(error).__name__}; see the log")

    def _deliver(self, member_id: str) -> MemberOutcome:
        folder, basis = self._day.outbox_of(member_id), self._basis
        reports = {
            report: self._gate.admit(member_id, report) for report in basis.reference.subscriptions[member_id]
        }
        version = version_for(self._history, member_id, self._columns_version)
        member_day = MemberDay(self._day, member_id, reports, basis.quarantined, version)
        published = publish(folder, member_day, self._publish_options(member_id))
        manifest = published.manifest

        restated = published.is_new and manifest.revision > 1
        warnings = [f"{published.repair}, and was sent again"] if published.repair else []
        if restated and names_another_member(basis.reason, member_id, basis.reference):
            warnings.append(REASON_LEFT_OUT)
        outcome = MemberOutcome(
            member_id=member_id,
            outcome="restated" if restated else "delivered" if published.is_new else "unchanged",
            location=folder.locate(),
            revision=manifest.revision,
            delivered_at=published.time,
            reason=manifest.reason,
            columns_version=manifest.columns_version,
            rows={report: rows.height for report, rows in reports.items()},
            mpids={report: sorted(rows["mpid"].unique()) for report, rows in reports.items()},
            files=manifest.files,
            folder_signature=folder_signature(manifest.files, {entry.key: entry for entry in folder.files()}),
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

    def _publish_options(self, member_id: str) -> PublishOptions:
        numbering, given = RevisionNumbers.for_member(self._history, member_id), self._basis.reason
        reason = None if names_another_member(given, member_id, self._basis.reference) else given
        if not self._unattended:
            return PublishOptions(numbering, self._gate.confirm, reason)
        cause = self._unattended.reason_to_restate(member_id)
        return PublishOptions(numbering, self._gate.confirm, reason or cause, may_restate=cause is not None)

    @contextmanager
    def _memory_for(self, member_id: str) -> Iterator[None]:
        """Wait until the member's rows fit in memory beside the others'. A very large member goes alone."""
        builds, most_rows = self._gate.builds.values(), RowBudget.of(self._day.home.shard_rows).delivered
        rows = sum(build.files[member_id].rows for build in builds if member_id in build.files)
        with self._memory_freed:
            self._memory_freed.wait_for(lambda: not self._rows_held or self._rows_held + rows <= most_rows)
            self._rows_held += rows
        try:
            yield
        finally:
            with self._memory_freed:
                self._rows_held -= rows
                self._memory_freed.notify_all()


def failed_outcome(day: Day, member_id: str, error: str) -> MemberOutcome:
    location = day.outbox_of(member_id).locate()
    return MemberOutcome(member_id=member_id, outcome="failed", location=location, error=error)


def names_another_member(text: str | None, member_id: str, reference: DayReference) -> bool:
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
