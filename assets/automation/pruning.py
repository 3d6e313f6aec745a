"""Pruning the warehouse, by the `prune` command or each day by a schedule."""

from collections.abc import Iterator

import dagster as dg
from rich.filesize import decimal

from lto_reports.contract import calendar
from lto_reports.contract.text import counted, name_some
from lto_reports.errors import LtoError
from lto_reports.home import Home
from lto_reports.operations.retention import first_day_kept, old_days
from lto_reports.warehouse import Warehouse

from .. import runs
from ..liveness import fail_abandoned_runs

PRUNE_JOB = "prune_warehouse"
_AT_NOON = "0 12 * * *"  # far from the night's runs


def prune_warehouse(
    instance: dg.DagsterInstance, home: Home, keep_days: int, *, dry_run: bool = False
) -> Iterator[str]:
    """Yields a line for each day as it goes. One that cannot be deleted does not save the others."""
    first_kept, verb = first_day_kept(keep_days), "Would prune" if dry_run else "Pruned"
    fail_abandoned_runs(instance)
    pruned, errors = [], []
    for old in old_days(home, first_kept):
        if (old.day.exchange, old.day.trade_date) in runs.days_under_way(instance):
            yield f"Kept {old.day}: a run of it is under way"
            continue
        try:
            if not dry_run:
                Warehouse(old.day).delete()
        except LtoError as error:
            errors.append(str(error))
            continue
        pruned.append(old)
        yield f"{verb} {old.day}: {decimal(old.size_bytes)}"
    size = decimal(sum(old.size_bytes for old in pruned))
    yield f"{verb} {counted(len(pruned), 'day')} from before {first_kept}: {size} in all."
    if archived := [str(old.day) for old in pruned if not old.has_log]:
        yield f"To be built again, these need their logs back in the landing area: {name_some(archived)}"
    if errors:
        raise LtoError(f"{counted(len(errors), 'day')} could not be pruned: {errors[0]}")


def pruning_schedule(keep_days: int) -> dg.ScheduleDefinition:
    @dg.op(description=f"Deletes the warehouse's days that are more than {keep_days} days old.")
    def prune(context: dg.OpExecutionContext, home: dg.ResourceParam[Home]) -> None:
        try:
            for line in prune_warehouse(context.instance, home, keep_days):
                context.log.info(line)
        except LtoError as error:
            raise dg.Failure(str(error), allow_retries=False) from None

    @dg.job(name=PRUNE_JOB, description="Inputs, deliveries and audit records are never touched.")
    def job() -> None:
        prune()

    return dg.ScheduleDefinition(
        name="prune_daily",
        job=job,
        cron_schedule=_AT_NOON,
        execution_timezone=str(calendar.NEW_YORK),
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Keeps the warehouse to LTO_KEEP_DAYS.",
    )
