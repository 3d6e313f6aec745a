"""`lto-reports backfill`."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

import click

from .choices import Choices
from .dates import IsoDate, require_in_order
from .run import chosen_exchanges, run_options


@click.command("backfill")
@click.option("--from", "first", type=IsoDate(), required=True, help="The first day.")
@click.option("--to", "last", type=IsoDate(), required=True, help="The last day, included.")
@click.option("--force", is_flag=True, help="Run delivered days too. Only changed reports are restated.")
@run_options
def command(
    first: date,
    last: date,
    force: bool,
    exchange_ids: Sequence[str],
    home: str | None,
    deliver_to: str | None,
    dry_run: bool,
    **options: Any,
) -> None:
    """Run every undelivered or stale trading day in a range.

    It goes on past a bad day, and can be interrupted and run again.
    """
    require_in_order(first, last)

    from lto_reports.contract import calendar
    from lto_reports.contract.text import name_some, printable
    from lto_reports.delivery import History
    from lto_reports.delivery.request import LEFT_WITHDRAWN
    from lto_reports.errors import LtoError
    from lto_reports.home import Home
    from lto_reports.inputs.reference import read_reference
    from lto_reports.operations.status import days_to_survey, survey_days

    from ..automation.overview import day_statuses
    from ..instance import open_instance
    from .dry_run import preview_days
    from .launch import launch
    from .results import Result, close_unowed_day, print_error, print_results

    yesterday = calendar.today() - timedelta(days=1)
    if first > yesterday:
        raise LtoError(f"{first} has not ended: a day's reports can run from the next midnight in New York")
    if last > yesterday:
        click.echo(f"Stopping at {yesterday}: later days have not ended.")

    opened = Home.open(home, deliver_to)
    reference = read_reference(opened)
    exchanges = chosen_exchanges(reference, exchange_ids)
    days = [
        day
        for each in exchanges
        for day in days_to_survey(opened, reference, each.id, first, min(last, yesterday))
    ]
    survey = survey_days(opened, reference, days)
    with open_instance(opened) as instance:
        statuses = day_statuses(instance, survey.assessments, datetime.now(UTC))
    # A day in another version, or with no word of what it lacks, is not stale.
    force = force or options["columns_version"] is not None or options["partial"] is not None
    wanted = [
        assessment
        for assessment, status in zip(survey.assessments, statuses, strict=True)
        if (force and assessment.subscribers)
        or assessment.unserved
        or assessment.causes
        or status.state in ("failed", "held")
    ]
    owed = sum(1 for assessment in survey.assessments if assessment.subscribers)
    click.echo(f"Days owed: {owed:,}. To run: {len(wanted):,}.")

    # A day with nothing landed gets no run: each would fail, and raise an alert.
    results = [Result(each.day, problem="no log") for each in wanted if each.subscribers and not each.has_log]
    for result in results:
        print_error(f"Error: {result.day}: {result.day.landing.locate()}: no events have landed")
    # No backfill mends these, and it must not pass over them in silence.
    wanted_days = {each.day for each in wanted}
    for each in (each for each in survey.assessments if each.day not in wanted_days):
        for line in each.exposed:
            print_error(f"Warning: {each.day}: {printable(line)}")
        if each.withdrawn_but_owed:
            print_error(f"Error: {each.day}: {LEFT_WITHDRAWN}: {name_some(each.withdrawn_but_owed)}")
            results.append(Result(each.day, problem="withdrawn"))
    days_in_all = len(wanted_days.union(result.day for result in results))
    results += [close_unowed_day(each.day, dry_run) for each in wanted if not each.subscribers]
    to_run = sorted(
        (each for each in wanted if each.subscribers and each.has_log), key=lambda each: each.day.trade_date
    )
    # Mending a partial day's other faults must not wait for its log to be mended.
    partial = {each.day for each in to_run if each.delivery and History.read(each.day).has_quarantine()}
    choices = Choices(is_backfill=True, quarantined_before=partial, **options)
    days_to_run, left = [each.day for each in to_run], 0
    if dry_run:
        left = preview_days(days_to_run, choices)
    elif to_run:
        results += launch(opened, days_to_run, choices)
    if results and not dry_run:
        print_results(
            opened, sorted(results, key=lambda result: (result.day.trade_date, result.day.exchange))
        )
    if left := left + sum(1 for result in results if result.problem):
        raise LtoError(f"{left:,} of {days_in_all:,} days {'would' if dry_run else 'could'} not be delivered")
    if survey.errors:
        raise LtoError(f"not every day could be checked: {survey.errors[0]}")
