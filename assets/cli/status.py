"""`lto-reports status`."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING

import click

from .options import IsoDate, deliver_to_option, exchanges_option, home_option, require_in_order
from .run import chosen_exchanges

if TYPE_CHECKING:
    from lto_reports.operations.status import DayStatus

FORMAT_VERSION = 1
DATES_SHOWN = 10


@click.command("status")
@click.option(
    "--from",
    "first",
    type=IsoDate(),
    help=f"The first day. [default: the latest {DATES_SHOWN}, and earlier ones that are stale]",
)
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
    require_in_order(first, last)

    from lto_reports.contract import calendar
    from lto_reports.contract.text import name_some
    from lto_reports.home import Home
    from lto_reports.inputs.reference import read_reference
    from lto_reports.operations.status import days_to_survey, survey_days

    from ..automation.memory import AlertMemory, expectations
    from ..automation.overview import day_statuses
    from ..instance import open_instance

    opened, now = Home.open(home, deliver_to), datetime.now(UTC)
    reference = read_reference(opened)
    exchanges = chosen_exchanges(reference, exchange_ids)
    last = min(last or date.max, calendar.today(now) - timedelta(days=1))
    with open_instance(opened) as instance:
        expected = expectations(instance, now)
        days = [
            day
            for exchange in exchanges
            for day in days_to_survey(
                opened,
                reference,
                exchange.id,
                first or expected.first_day_for(exchange),
                last,
                include_earlier=not first,
            )
        ]
        survey = survey_days(opened, reference, days)
        assessments = [
            each for each in survey.assessments if each.subscribers or each.causes or each.misdelivered
        ]
        assessments.sort(key=lambda each: each.day.trade_date)
        statuses = day_statuses(instance, assessments, now)
        unsent_alerts = len(AlertMemory.load(instance).unsent)

    # However old a day is, it is shown if members hold something wrong.
    dates = sorted({status.trade_date for status in statuses})[0 if first else -DATES_SHOWN :]
    shown, earlier = [], []
    for assessment, status in zip(assessments, statuses, strict=True):
        members_hold_wrong_files = (
            assessment.causes or assessment.misdelivered or not (status.is_ok or assessment.unserved)
        )
        if status.trade_date >= dates[0] or members_hold_wrong_files:
            shown.append(status)
        elif not status.is_ok:
            earlier.append(f"{status.exchange} {status.trade_date}")

    if as_json:
        report = {
            "format_version": FORMAT_VERSION,
            "ok": all(status.is_ok for status in statuses) and not survey.errors,
            "days": [status.model_dump(mode="json") for status in shown],
            "earlier_undelivered": earlier,
            "errors": survey.errors,
            "unsent_alerts": unsent_alerts,
        }
        click.echo(json.dumps(report, indent=2))
        return
    if shown:
        _print_table(shown, [exchange.id for exchange in exchanges])
    else:
        click.echo("No day is owed to anybody.")
    if earlier:
        click.echo(f"Earlier days are late, held or failed; --from shows them: {name_some(earlier)}")
    if unsent_alerts:
        click.echo(f"Alerts that the webhook has not taken: {unsent_alerts}")
    for error in survey.errors:
        click.echo(f"Error: {error}", err=True)
    if survey.errors:
        click.echo("So these states are unconfirmed: they go by what could be read.", err=True)


def _print_table(statuses: "Sequence[DayStatus]", exchange_ids: Sequence[str]) -> None:
    from lto_reports.contract.text import name_some, printable

    from .results import coloured, console, plain_table

    cells = {
        (status.trade_date, status.exchange): coloured(
            status.state, ", late" * (status.late and status.state != "late")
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
    for days, note in _notes(statuses):
        terminal.print(printable(f"{days}: {note}"), soft_wrap=True)
    for status in statuses:
        if status.quarantined:
            name, left_out = f"{status.exchange} {status.trade_date}", name_some(status.quarantined)
            terminal.print(printable(f"{name} is partial: it leaves out {left_out}"), soft_wrap=True)
    if stale := [status.trade_date for status in statuses if status.state == "stale"]:
        mend = f"lto-reports backfill --from {min(stale)} --to {max(stale)}"
        terminal.print(
            f"If a change was a mistake, undo it. Otherwise mend the stale days: {mend} --reason ...\n"
            "With --dry-run, that shows first what each member would be sent.",
            soft_wrap=True,
        )


def _notes(statuses: "Sequence[DayStatus]") -> Iterator[tuple[str, str]]:
    """Each cause and warning once, with its days, since one mistake can touch a year of them."""
    from lto_reports.contract.text import name_some

    causes = [(status, status.cause) for status in statuses if status.cause]
    warnings = [(status, f"warning: {warning}") for status in statuses for warning in status.warnings]
    dates = defaultdict(list)
    for status, note in causes + warnings:
        dates[status.exchange, note].append(str(status.trade_date))
    return ((f"{exchange_id} {name_some(days)}", note) for (exchange_id, note), days in dates.items())
