"""A dry run: a day is built beside its current build, compared with what members hold, and deleted."""

import uuid
from collections.abc import Sequence
from dataclasses import replace

from .. import pipeline
from ..delivery.preview import DayPreview, preview_delivery
from ..delivery.request import Request
from ..engine.shards.stored import StoredDay
from ..home import Day
from ..storage.scratch import in_progress


def preview_day(
    day: Day,
    request: Request,
    *,
    quarantine: bool = False,
    accept: Sequence[str] = (),
) -> DayPreview:
    """What running the day would send. It raises whatever would stop the run before its delivery."""
    # Within the warehouse, which has the room, and which a cluster's workers can reach.
    folder = f".dry-run-{uuid.uuid4().hex[:8]}"
    trial = replace(day, home=replace(day.home, warehouse=day.home.warehouse / folder))
    with in_progress(day.home.warehouse, folder):
        pipeline.ingest_events(trial, quarantine=quarantine, accept=accept, reason=request.reason)
        pipeline.ingest_away_quotes(trial)
        pipeline.match_windows(trial)
        pipeline.snapshot_markets(trial)
        for report in StoredDay.open(trial).reference.reports_owed:
            pipeline.build_report(trial, report)
        preview = preview_delivery(trial, request)
        trial.home.warehouse.clear()
    return preview
