"""`lto-reports backfill`."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import click

from .options import IsoDate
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
    **options: Any,
) -> None:
    """Run every undelivered trading day in a range.

    It goes on past a bad day, and can be interrupted and run again.
    """
    if first > last:
        raise click.BadParameter(f"{last} is before --from {first}", param_hint="--to")

    from lto_reports import calendar
    from lto_reports.delivery import is_delivered
    from lto_reports.errors import LtoError
    from lto_reports.home import Day, Home
    from lto_reports.landing import landing_signature
    from lto_reports.reference import read_reference

    from .launch import launch
    from .results import Result, complain, print_results

    yesterday = calendar.today() - timedelta(days=1)
    if first > yesterday:
        raise LtoError(f"{first} has not ended: a day's reports can run from the next midnight in New York")
    if last > yesterday:
        click.echo(f"Stopping at {yesterday}: later days have not ended.")

    opened = Home.open(home, deliver_to)
    reference = read_reference(opened)
    owed = {
        Day(opened, exchange.id, session): subscribers
        for exchange in chosen_exchanges(reference, exchange_ids)
        for session in calendar.sessions(exchange, first, min(last, yesterday))
        if (subscribers := reference.subscribers(exchange.id, session))
    }
    wanted = [day for day, subscribers in owed.items() if force or not is_delivered(day, subscribers)]
    click.echo(f"Days owed: {len(owed):,}. To run: {len(wanted):,}.")
    if not wanted:
        return

    # A day with nothing landed gets no run: each would fail, and raise an alert.
    results = [Result(day, problem="no log") for day in wanted if landing_signature(day) is None]
    for result in results:
        complain(f"Error: {result.day}: {result.day.landing.locate()}: no events have landed")
    landed = set(wanted) - {result.day for result in results}
    results += launch(opened, sorted(landed, key=lambda day: (day.trade_date, day.exchange)), **options)
    print_results(opened, sorted(results, key=lambda result: (result.day.trade_date, result.day.exchange)))
    if left := sum(1 for result in results if result.problem):
        raise LtoError(f"{left:,} of {len(wanted):,} days could not be delivered")
