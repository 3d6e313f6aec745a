"""Who launched a run, as its audit record says."""

from datetime import UTC, datetime

import dagster as dg

from lto_reports.delivery import Launch

_TAGS_BY_SOURCE = {"schedule": "dagster/schedule_name", "sensor": "dagster/sensor_name"}


def launch_of(
    instance: dg.DagsterInstance, run: dg.DagsterRun, launched_here: Launch | None, operator: str | None
) -> Launch:
    record = instance.get_run_record_by_id(run.run_id)
    began = datetime.fromtimestamp(record.start_time, UTC) if record and record.start_time else None
    return (launched_here or _launcher(run, operator)).model_copy(update={"run_id": run.run_id, "at": began})


def _launcher(run: dg.DagsterRun, operator: str | None) -> Launch:
    """The UI has no login, so all that it knows of who launched is the `operator` in the run config."""
    # A run that is executed again has its parent's tags and config, whoever pressed the button.
    if run.parent_run_id:
        return Launch(source="UI")
    for source, tag in _TAGS_BY_SOURCE.items():
        if tag in run.tags:
            return Launch(source=source, by=run.tags[tag])
    return Launch(source="UI", by=operator or None)
