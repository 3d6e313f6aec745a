"""`lto-reports status`."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING

import click

from lto_reports.errors import StorageError
from lto_reports.storage.patience import in_a_hurry

from .dates import IsoDate, require_in_order
from .options import deliver_to_option, exchanges_option, home_option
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
@in_a_hurry()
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
    from lto_reports.contract.text import name_some, printable
    from lto_reports.home import Home
    from lto_reports.inputs.reference import read_reference
    from lto_reports.operations.status import Exposure, days_to_survey, survey_days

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
        misplaced = []
        try:
            if not survey.errors:
                misplaced = Exposure(opened, reference).elsewhere(
                    [each.day.key for each in survey.assessments]
                )
        except StorageError as fault:
            survey.errors.append(f"the target cannot be read: {fault}")
        assessments = [
            each for each in survey.assessments if each.subscribers or each.troubles or each.withdrawn_from
        ]
        assessments.sort(key=lambda each: each.day.trade_date)
        statuses = day_statuses(instance, assessments, now)
        unsent_alerts = len(AlertMemory.load(instance).unsent)

    # However old a day is, it is shown if members hold something wrong.
    dates = sorted({status.trade_date for status in statuses})[0 if first else -DATES_SHOWN :]
    shown, earlier = [], []
    for assessment, status in zip(assessments, statuses, strict=True):
        members_hold_wrong_files = assessment.troubles or not (status.ok or assessment.unserved)
        if status.trade_date >= dates[0] or members_hold_wrong_files:
            shown.append(status)
        elif not status.ok:
            earlier.append(f"{status.exchange} {status.trade_date}")

    if as_json:
        report = {
            "format_version": FORMAT_VERSION,
            "ok": all(status.ok for status in statuses) and not (survey.errors or misplaced),
            "days": [status.model_dump(mode="json") for status in shown],
            "earlier_undelivered": earlier,
            "misplaced_files": misplaced,
            "errors": survey.errors,
            "unsent_alerts": unsent_alerts,
        }
        click.echo(json.dumps(report, indent=2))
        return
    if shown:
        _print_table(shown, [exchange.id for exchange in exchanges])
    else:
        click.echo("No day is owed to anybody.")
    for line in misplaced:
        click.echo(printable(line))
    if any(each.exposed for each in assessments):
        click.echo("Take back what members should not be able to read with `lto-reports withdraw`.")
    if stale := [each.day for each in assessments if each.causes]:
        dates, names = [day.trade_date for day in stale], sorted({day.exchange for day in stale})
        mend = (
            f"lto-reports backfill --from {min(dates)} --to {max(dates)} --exchange "
            f"{' --exchange '.join(names)}"
        )
        click.echo(
            f"If a change was a mistake, undo it. Otherwise mend the stale days: {mend} --reason ...\n"
            "With --dry-run, that shows first what each member would be sent."
        )
    if any(each.withdrawn_but_owed for each in assessments):
        click.echo("A withdrawn day is delivered again only by `lto-reports run`.")
    if earlier:
        click.echo(f"Earlier days are late, held or failed; --from shows them: {name_some(earlier)}")
    if unsent_alerts:
        click.echo(f"Alerts that the webhook has not taken: {unsent_alerts}")
    for error in survey.errors:
        click.echo(f"Error: {error}", err=True)
    if survey.errors:
        click.echo("So these states are unconfirmed: they go by what could be read.", err=True)


def _print_table(statuses: "Sequence[DayStatus]", exchange_ids: Sequence[str]) -> None:
    from lto_reports.contract.text import printable

    from .results import coloured, console, plain_table, print_partial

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
        print_partial(f"{status.exchange} {status.trade_date}", status.quarantined, status.partial_note)


def _notes(statuses: "Sequence[DayStatus]") -> Iterator[tuple[str, str]]:
    """Each cause and warning once, with its days, since one mistake can touch a year of them."""
    from lto_reports.contract.text import name_some

    causes = [(status, status.cause) for status in statuses if status.cause]
    causes += [
        (status, f"withdrawn from {name_some(status.withdrawn_from)}, and not owed")
        for status in statuses
        if status.withdrawn_from and status.ok
    ]
    warnings = [(status, f"warning: {warning}") for status in statuses for warning in status.warnings]
    dates = defaultdict(list)
    for status, note in causes + warnings:
        dates[status.exchange, note].append(str(status.trade_date))
    return ((f"{exchange_id} {name_some(days)}", note) for (exchange_id, note), days in dates.items())
