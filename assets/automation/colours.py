"""Keeps a partition of `member_delivery` green only while members hold its day as they should.

Dagster colours a partition by its latest run alone. So a day that goes wrong later is given a small run that
fails with the cause, and one that comes right again is given a materialization. Neither touches a member.
"""

import uuid
from collections.abc import Mapping, Sequence

import dagster as dg

from lto_reports.operations.status import DayStatus

from ..liveness import liveness_lock
from ..runs import MARK_JOB
from .check_results import delivery_key

_LACKING = "a subscriber does not have it"


class Colours:
    """What the UI shows of some days, as of one tick."""

    def __init__(
        self,
        instance: dg.DagsterInstance,
        partitions: Mapping[str, dg.PartitionsDefinition],
        statuses: Sequence[DayStatus],
    ) -> None:
        self._instance, self._partitions = instance, partitions
        self._shown: dict[tuple[str, str], str] = {}
        self._materialized: dict[str, Mapping[str, int]] = {}
        for name in {status.exchange for status in statuses}:
            keys = [str(status.trade_date) for status in statuses if status.exchange == name]
            by_key = instance.get_status_by_partition(delivery_key(name), keys, partitions[name]) or {}
            self._shown |= {(name, key): colour.name for key, colour in by_key.items() if colour}
            self._materialized[name] = instance.get_latest_storage_id_by_partition(
                delivery_key(name), dg.DagsterEventType.ASSET_MATERIALIZATION
            )

    def latest_materialization(self, status: DayStatus) -> int | None:
        return self._materialized[status.exchange].get(str(status.trade_date))

    def correct(self, status: DayStatus, *, is_right: bool) -> bool:
        """True if the day had the wrong colour."""
        key, partition = delivery_key(status.exchange), str(status.trade_date)
        shown = self._shown.get((status.exchange, partition))
        if shown == "MATERIALIZED" and not is_right:
            self._fail(status)
            return True
        if shown == "FAILED" and is_right and self.latest_materialization(status):
            description = "Nothing was sent: members hold the day as they should again."
            self._instance.report_runless_asset_event(
                dg.AssetMaterialization(key, description, partition=partition)
            )
            return True
        return False

    def _fail(self, status: DayStatus) -> None:
        @dg.asset(key=delivery_key(status.exchange), partitions_def=self._partitions[status.exchange])
        def mark() -> None:
            cause = f"{status.exchange} {status.trade_date} is {status.state}: {status.cause or _LACKING}"
            raise dg.Failure(cause, allow_retries=False)

        job = dg.define_asset_job(MARK_JOB, [mark], executor_def=dg.in_process_executor)
        with liveness_lock(self._instance, run_id := str(uuid.uuid4())):
            dg.Definitions(assets=[mark], jobs=[job]).resolve_job_def(MARK_JOB).execute_in_process(
                {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
                self._instance,
                partition_key=str(status.trade_date),
                raise_on_error=False,
                run_id=run_id,
            )
