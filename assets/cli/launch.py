"""Launching the graph in this process, one day after another, with progress on the terminal."""

import sys
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import cache
from logging import WARNING

import dagster as dg
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from lto_reports.contract.terms import load_exchanges
from lto_reports.contract.text import name_some, printable
from lto_reports.delivery import DeliveryRecord, delivery_history
from lto_reports.delivery.request import LEFT_WITHDRAWN
from lto_reports.home import Day, Home
from lto_reports.inputs.reference import read_reference
from lto_reports.operations.status import survey_days

from .. import runs
from ..automation.settings import Deadlines
from ..graph import DELIVERY, exchange_graph, shared_definitions
from ..instance import open_instance
from ..outcomes import failure_of
from ..partitions import trading_days
from .choices import Choices
from .results import Result, command_line_launch, console, print_error


def launch(home: Home, days: Sequence[Day], choices: Choices) -> list[Result]:
    """Run each day, whatever becomes of the others. After an interrupt, the rest are left as they are."""
    exchanges = load_exchanges(home.reference)
    shared = shared_definitions(home, Deadlines.from_environment().deadline, command_line_launch())

    def run_config(day: Day) -> dict[str, object]:
        options = {
            "quarantine": choices.may_quarantine(day),
            "accept": list(map(str, choices.accept)),
            "reason": choices.reason,
            "member_reason": choices.member_reason,
            "partial": choices.partial,
            "columns_version": choices.columns_version,
        }
        return {
            "resources": {"options": {"config": options}},
            "loggers": {"console": {"config": {"log_level": "DEBUG" if choices.verbose else "CRITICAL"}}},
        }

    @cache
    def job(exchange_id: str) -> dg.JobDefinition:
        exchange = exchanges[exchange_id]
        graph = exchange_graph(exchange, trading_days(exchange, min(day.trade_date for day in days)))
        return dg.Definitions.merge(graph, shared).resolve_job_def(runs.job_name(exchange_id))

    terminal = console()
    progress = Progress(
        SpinnerColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=terminal,
        transient=True,
        redirect_stderr=sys.stderr.isatty(),
        disable=choices.verbose or not terminal.is_terminal,
    )
    task = progress.add_task("", total=len(days))
    results = []
    with open_instance(home) as instance, progress:
        try:
            for day in days:
                result = _run_day(
                    instance,
                    job(day.exchange),
                    day,
                    run_config(day),
                    {runs.BACKFILL_TAG: "true"} if choices.is_backfill else {},
                    lambda text: progress.update(task, description=text),
                )
                results.append(result)
                progress.advance(task)
                terminal.print(f"{day}: {result.state} in {result.seconds:.1f} s", soft_wrap=True)
        except KeyboardInterrupt:
            print_error("Interrupted. Run the same command again to finish.")
    return results + [Result(day, problem="interrupted") for day in days[len(results) :]]


def _run_day(
    instance: dg.DagsterInstance,
    job: dg.JobDefinition,
    day: Day,
    run_config: dict[str, object],
    tags: dict[str, str],
    show: Callable[[str], None],
) -> Result:
    def follow(entry: dg.EventLogEntry) -> None:
        if entry.dagster_event_type is dg.DagsterEventType.STEP_START and entry.step_key:
            show(f"{day} {entry.step_key.removeprefix(day.exchange + '__')}")
        elif not entry.is_dagster_event and entry.level == WARNING:
            print_error(f"Warning: {day}: {entry.user_message}")

    started = datetime.now(UTC)
    run = runs.execute_here(instance, job, day.trade_date, run_config, tags, follow)
    # Dagster catches an interrupt, and ends only the one run.
    if run.tags.get("dagster/failure_reason") == "UNEXPECTED_TERMINATION":
        raise KeyboardInterrupt
    if failure := failure_of(instance, run, day.exchange):
        print_error(f"Error: {day}: {failure.cause}")
    seconds = (datetime.now(UTC) - started).total_seconds()
    reached_delivery = not failure or failure.asset == DELIVERY
    records = [r for r in delivery_history(day) if r.finished_at >= started] if reached_delivery else []
    record = records[-1] if records else None
    problem = ("held" if failure.holds else "failed") if failure else _problem_after_run(day, record)
    return Result(day, record, problem, seconds)


def _problem_after_run(day: Day, record: DeliveryRecord | None) -> str | None:
    """The inputs can change while a run is under way, and its success must not hide that."""
    (assessment,) = survey_days(
        day.home, read_reference(day.home), [(day.exchange, day.trade_date)]
    ).assessments
    for line in assessment.exposed:
        if not (record and line in record.warnings):
            print_error(f"Warning: {day}: {printable(line)}")
    if assessment.exposed:
        print_error(f"Warning: {day}: take those files back with `lto-reports withdraw`")
    if assessment.withdrawn_but_owed:
        print_error(f"Error: {day}: {LEFT_WITHDRAWN}: {name_some(assessment.withdrawn_but_owed)}")
        return "withdrawn"
    if assessment.causes:
        print_error(f"Error: {day}: delivered, but stale already: {assessment.why_stale}; run the day again")
        return "stale"
    return None
