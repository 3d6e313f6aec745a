"""The real schedules and sensors, ticked by hand on a clock that the test sets."""

from datetime import datetime

import dagster as dg
from dagster._core.test_utils import create_run_for_test

from lto_assets.automation.settings import Settings
from lto_assets.definitions import build_definitions
from lto_reports.contract.calendar import NEW_YORK
from lto_reports.home import Home


def new_york(text):
    return datetime.fromisoformat(text).replace(tzinfo=NEW_YORK)


class Daemon:
    def __init__(self, root, instance, **settings):
        self.root, self.instance, self.now = root, instance, None
        self.repository = build_definitions(
            Home.open(root), Settings(clock=lambda: self.now, **{"settle_seconds": 0} | settings)
        ).get_repository_def()
        self.cursors, self.run_keys = {}, set()

    def schedule(self, tick, *, now=None, exchange="emerald"):
        self.now = now or tick
        context = dg.build_schedule_context(self.instance, tick, repository_def=self.repository)
        return self.repository.get_schedule_def(f"{exchange}_nightly").evaluate_tick(context)

    def sensor(self, now, name="emerald_landing"):
        self.now = now
        context = dg.build_sensor_context(
            self.instance, self.cursors.get(name), repository_def=self.repository
        )
        result = self.repository.get_sensor_def(name).evaluate_tick(context)
        self.cursors[name] = result.cursor
        for event in result.asset_events:
            self.instance.report_runless_asset_event(event)
        keys = {request.run_key for request in result.run_requests}
        assert not keys & self.run_keys, "Dagster would drop a request whose key it has seen"
        self.run_keys |= keys
        return result

    def record(self, result, status=dg.DagsterRunStatus.SUCCESS):
        """Put the requested runs on record without executing them. Returns their dates."""
        for request in result.run_requests:
            create_run_for_test(self.instance, job_name="emerald_reports", tags=request.tags, status=status)
        return [request.partition_key for request in result.run_requests]

    def execute(self, result):
        """Returns whether each requested run succeeded, by date."""
        return {
            request.partition_key: self.repository.get_job("emerald_reports")
            .execute_in_process(
                instance=self.instance,
                partition_key=request.partition_key,
                tags=request.tags,
                raise_on_error=False,
            )
            .success
            for request in result.run_requests
        }
