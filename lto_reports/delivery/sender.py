"""Taking one member's day from the gate to the target."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..budget import RowBudget
from ..contract.manifest import MANIFEST
from ..errors import LtoError
from ..home import Day
from ..rule531.reference import DayReference
from .audit import MemberOutcome
from .request import MemberDays
from .revisions import PublishOptions, StillWithdrawnError, WithheldError, publish
from .unattended import UnattendedLimits

_log = logging.getLogger(__name__)


class Sender:
    """Sends each subscriber its day, and turns any failure into that member's outcome. Threads share it."""

    def __init__(
        self, days: MemberDays, reference: DayReference, unattended: UnattendedLimits | None
    ) -> None:
        self._days, self._day, self._gate = days, days.history.day, days.gate
        self._reference, self._unattended = reference, unattended
        self._memory_freed = threading.Condition()
        self._rows_held = 0
        self.left_withdrawn: list[str] = []

    def deliver(self, member_id: str) -> MemberOutcome | None:
        """None if the member's day waits for the operator."""
        try:
            if self._unattended and self._unattended.has_another_members_mpid(member_id):
                return None
            with self._memory_for(member_id):
                return self._deliver(member_id)
        except WithheldError:
            return None
        except StillWithdrawnError:
            self.left_withdrawn.append(member_id)
            return None
        except LtoError as error:
            return failed_outcome(self._day, member_id, str(error))
        except Exception as error:  # even a bug must not cost the other members their day
            _log.exception("Delivering %s to %s", self._day, member_id)
            return failed_outcome(self._day, member_id, f"unexpected {type(error).__name__}; see the log")

    def _deliver(self, member_id: str) -> MemberOutcome:
        folder = self._day.outbox_of(member_id)
        member_day = self._days.of(member_id, self._reference.subscriptions[member_id])
        published = publish(member_day, self._publish_options(member_id))
        manifest, reports = published.manifest, member_day.reports

        restated = published.is_new and manifest.revision > 1
        warnings = [f"{published.repair}, and was sent again"] if published.repair else []
        if published.was_withdrawn:
            warnings.append("its day was withdrawn, and has now been delivered again")
        if restated and (left_out := self._days.reason_for(member_id).warning):
            warnings.append(left_out)
        checked = {MANIFEST, published.kept, *(file.path for file in manifest.files)}
        return MemberOutcome(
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
            manifest_sha256=published.manifest_sha256,
            listed_as={entry.key: entry.stamp for entry in folder.files() if entry.key in checked},
            warnings=warnings,
        )

    def _publish_options(self, member_id: str) -> PublishOptions:
        cause = self._unattended.reason_to_restate(member_id) if self._unattended else None
        return PublishOptions(
            self._days.history,
            self._days.request,
            self._gate.confirm,
            reason=lambda: self._days.reason_for(member_id).text or cause,
            may_restate=not self._unattended or cause is not None,
        )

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
