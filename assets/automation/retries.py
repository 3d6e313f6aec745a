"""Whether, and when, a day that has been tried with today's inputs is tried again."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import takewhile

import dagster as dg

from lto_reports.home import Day

from .. import runs
from ..graph import DELIVERY
from ..outcomes import failure_of

# After the first failure, the second, and so on. They add up to well within the night.
WAITS = tuple(timedelta(minutes=minutes) for minutes in (1, 5, 15, 60))
# Damaged input, and a day that is held or refused, would only fail again.
_LASTING_FAILURES = ("InputError", "HeldError", "LtoError")


@dataclass(frozen=True)
class Tries:
    """A day's latest runs, newest first, as far back as they had the inputs that it has now."""

    instance: dg.DagsterInstance
    exchange_id: str
    made: Sequence[dg.DagsterRun]

    @classmethod
    def find(cls, instance: dg.DagsterInstance, day: Day, earlier: Sequence[dg.DagsterRun]) -> "Tries":
        tag, inputs = runs.inputs_tag(day)
        whole_days = (run for run in earlier if tag in run.tags and _reaches_delivery(run, day.exchange))
        return cls(instance, day.exchange, list(takewhile(lambda run: run.tags[tag] == inputs, whole_days)))

    @property
    def failures(self) -> int:
        """How many have failed in a row."""
        failed = takewhile(lambda run: run.status is dg.DagsterRunStatus.FAILURE, self.made)
        return len(list(takewhile(lambda run: failure_of(self.instance, run, self.exchange_id), failed)))

    @property
    def are_used_up(self) -> bool:
        return self.failures > len(WAITS) and self._is_transient

    def next_try_time(self) -> datetime | None:
        """None if there is to be no other try."""
        if not 0 < self.failures <= len(WAITS) or not self._is_transient:
            return None
        (record,) = self.instance.get_run_records(dg.RunsFilter(run_ids=[self.made[0].run_id]))
        ended_s = record.end_time or record.update_timestamp.timestamp()
        ended = datetime.fromtimestamp(ended_s, UTC)
        if requested := self.made[0].tags.get(runs.REQUESTED_AT_TAG):
            # On the sensor's own clock, which need not agree with that of the machine that ran it.
            took = timedelta(seconds=ended_s - (record.start_time or ended_s))
            ended = datetime.fromisoformat(requested) + took
        return ended + WAITS[self.failures - 1]

    @property
    def _is_transient(self) -> bool:
        failure = failure_of(self.instance, self.made[0], self.exchange_id)
        return failure is not None and failure.kind not in _LASTING_FAILURES


def _reaches_delivery(run: dg.DagsterRun, exchange_id: str) -> bool:
    """An operator who builds only the first assets, to look at them, has not used up the day's turn."""
    return not run.asset_selection or dg.AssetKey([exchange_id, DELIVERY]) in run.asset_selection
