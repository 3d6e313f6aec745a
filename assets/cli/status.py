"""`lto-reports status`."""

import json
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING

import click

from .options import IsoDate, exchanges_option, home_option
from .run import chosen_exchanges, deliver_to_option

if TYPE_CHECKING:
    import dagster as dg

    from lto_reports.exchanges import Exchange
    from lto_reports.home import Home
    from lto_reports.status import Attempt, DayStatus

FORMAT_VERSION = 1
DATES_SHOWN = 10


@click.command("status")
@click.option("--from", "first", type=IsoDate(), help=f"The first day. [default: the latest {DATES_SHOWN}]")
@click.option("--to", "last", type=IsoDate(), help="The last day, included. [default: yesterday]")
@exchanges_option
@home_option
@deliver_to_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for monitoring.")
def command(
    first: date | None,
    last: date | None,
    exchange_ids: Sequence[str],
    home: str | None,
    deliver_to: str | None,
    as_json: bool,
) -> None:
    """Show where each day stands on each exchange."""
    if first and last and first > last:
        raise click.BadParameter(f"{last} is before --from {first}", param_hint="--to")

    from lto_reports import calendar
    from lto_reports.home import Day, Home
    from lto_reports.reference import read_reference
    from lto_reports.status import day_status

    from .. import runs
    from ..automation.memory import expectations
    from ..instance import open_instance

    opened, now = Home.open(home, deliver_to), datetime.now(UTC)
    reference = read_reference(opened)
    exchanges = chosen_exchanges(reference, exchange_ids)
    last = min(last or date.max, calendar.today(now) - timedelta(days=1))
    with open_instance(opened) as instance:
        expected = expectations(instance, now)
        owed = {
            (trade_date, exchange.id): subscribers
            for exchange in exchanges
            for trade_date in (
                calendar.sessions(exchange, first, last)
                if first
                else _dates_of_interest(opened, exchange, expected.first_day_of(exchange), last)
            )
            if (subscribers := reference.subscribers(exchange.id, trade_date))
        }
        dates = sorted({trade_date for trade_date, _ in owed})[0 if first else -DATES_SHOWN :]
        runs.fail_abandoned_runs(instance)
        history = runs.runs_by_day(instance, dates)
        statuses = [
            day_status(
                Day(opened, name, day), owed[day, name], _attempt(instance, history[name, day]), expected, now
            )
            for day in dates
            for name in (exchange.id for exchange in exchanges)
            if (day, name) in owed
        ]
    if as_json:
        days = [status.model_dump(mode="json") for status in statuses]
        ok = not any(status.state in ("failed", "late") for status in statuses)
        click.echo(json.dumps({"format_version": FORMAT_VERSION, "ok": ok, "days": days}, indent=2))
    elif statuses:
        _print_table(statuses, [exchange.id for exchange in exchanges])
    else:
        click.echo("No day is owed to anybody.")


def _dates_of_interest(home: "Home", exchange: "Exchange", first_day: date, last: date) -> list[date]:
    """The latest sessions that the automation answers for, or that were landed or delivered before those."""
    from lto_reports import calendar
    from lto_reports.status import dated_folders

    seen = {*dated_folders(home.landing / exchange.id), *dated_folders(home.audit / exchange.id)}
    sessions = calendar.sessions(exchange, min([first_day, *seen]), last)
    return [day for day in sessions if day >= first_day or day in seen]


def _attempt(instance: "dg.DagsterInstance", history: "Sequence[dg.DagsterRun]") -> "Attempt | None":
    from lto_reports.status import Attempt

    from ..runs import failure_cause

    if any(not run.is_finished for run in history):
        return Attempt(running=True)
    if history and not history[0].is_success:
        return Attempt(running=False, cause=failure_cause(instance, history[0]).splitlines()[0])
    return None


def _print_table(statuses: "Sequence[DayStatus]", exchange_ids: Sequence[str]) -> None:
    from lto_reports.findings import name_some

    from .results import coloured, console, plain_table

    cells = {
        (status.trade_date, status.exchange): coloured(
            status.state, ", late" * (status.late and status.state == "failed")
        )
        for status in statuses
    }
    table = plain_table("Date", *exchange_ids)
    for day in sorted({status.trade_date for status in statuses}):
        table.add_row(f"{day:%a} {day}", *(cells.get((day, name), "-") for name in exchange_ids))
    terminal = console()
    terminal.print(table)
    if any(status.state == "waiting" for status in statuses):
        terminal.print("A day is waiting until its log has landed with a _SUCCESS marker.")
    for status in statuses:
        if status.cause:
            terminal.print(f"{status.exchange} {status.trade_date}: {status.cause}", soft_wrap=True)
        if status.quarantined:
            terminal.print(
                f"{status.exchange} {status.trade_date} is without {name_some(status.quarantined)}",
                soft_wrap=True,
            )
