"""Who launched a run, as its audit record says."""

import dagster as dg

from lto_reports.delivery import Launch

_TAGS_BY_SOURCE = {"schedule": "dagster/schedule_name", "sensor": "dagster/sensor_name"}


def launch_of(run: dg.DagsterRun, launched_here: Launch | None, operator: str | None) -> Launch:
    """The UI has no login, so all that it knows of who launched is the `operator` in the run config."""
    if launched_here:
        return launched_here.model_copy(update={"run_id": run.run_id})
    # A run that is executed again has its parent's tags and config, whoever pressed the button.
    if run.parent_run_id:
        return Launch(source="UI", run_id=run.run_id)
    for source, tag in _TAGS_BY_SOURCE.items():
        if tag in run.tags:
            return Launch(source=source, by=run.tags[tag], run_id=run.run_id)
    return Launch(source="UI", by=operator or None, run_id=run.run_id)
