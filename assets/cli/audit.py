"""`lto-reports audit`."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial

import click

from .dates import IsoDate, require_in_order
from .options import deliver_to_option, home_option
from .tabular import form_options, require_one_form


@click.command("audit")
@click.option(
    "--member", "member_ids", metavar="ID", multiple=True, help="Only this member; may be repeated."
)
@click.option(
    "--exchange", "exchange_ids", metavar="ID", multiple=True, help="Only this exchange; may be repeated."
)
@click.option("--from", "first", type=IsoDate(), help="The first trade date. [default: the earliest]")
@click.option("--to", "last", type=IsoDate(), help="The last trade date, included. [default: the latest]")
@click.option(
    "--subscribers", is_flag=True, help="List each report's subscribers in each month, for billing."
)
@click.option("--withdrawals", is_flag=True, help="List only what was taken back.")
@click.option("--stopped", is_flag=True, help="List only the runs that were held or refused, or failed.")
@form_options
@click.option("--verbose", "-v", is_flag=True, help="List each revision's inputs and files under the table.")
@home_option
@deliver_to_option
def command(
    member_ids: Sequence[str],
    exchange_ids: Sequence[str],
    first: date | None,
    last: date | None,
    subscribers: bool,
    withdrawals: bool,
    stopped: bool,
    as_csv: bool,
    as_json: bool,
    verbose: bool,
    home: str | None,
    deliver_to: str | None,
) -> None:
    """Say who was sent what, when, from which inputs and why, and what was taken back.

    It lists deliveries to every target, and marks those that went elsewhere than the home's. What it
    prints names every member, so keep it inside the exchange.
    """
    require_in_order(first, last)
    require_one_form(as_csv, as_json)
    if subscribers + withdrawals + stopped > 1:
        raise click.UsageError("give only one of --subscribers, --withdrawals and --stopped")

    from lto_reports.contract import calendar
    from lto_reports.contract.text import printable
    from lto_reports.errors import LtoError
    from lto_reports.home import Home
    from lto_reports.inputs.reference import read_reference
    from lto_reports.operations.audit_trail import Question, known_exchanges, read_subscribers, read_trail
    from lto_reports.operations.status import due_time, first_day_held

    from ..automation.settings import Deadlines
    from .audit_output import print_mishaps, print_revisions, print_subscribers

    opened = Home.open(home, deliver_to)
    if not opened.audit.folders():
        read_reference(opened)  # a mistyped home must not look like one that has sent nothing
        click.echo(f"Note: {opened.audit.locate()}: there are no audit records there at all", err=True)
    named = list(dict.fromkeys(map(str.lower, exchange_ids)))
    if named and (unknown := set(named) - set(known := known_exchanges(opened))):
        cause = f"unknown exchange {min(unknown)!r}; expected one of {', '.join(known)}"
        raise click.BadParameter(cause, param_hint="--exchange")
    form = "csv" if as_csv else "json" if as_json else "table"

    if subscribers:
        reference, yesterday = read_reference(opened), calendar.today() - timedelta(days=1)
        first = first or (first_day_held(opened, reference.exchanges) or yesterday).replace(day=1)
        question = Question(member_ids, named, first, min(last or date.max, yesterday))
        billed = read_subscribers(opened, reference, question)
        if max(first, last or first) > yesterday:
            billed.notes.append(f"no day after {yesterday} is counted, since none has ended")
        print_subscribers(billed, form)
        notes, errors = billed.notes, billed.errors
    else:
        question = Question(member_ids, named, first or date.min, last or date.max)
        trail = read_trail(
            opened, question, partial(due_time, deadline=Deadlines.from_environment().deadline)
        )
        if withdrawals or stopped:
            print_mishaps(trail, form, verbose, of_withdrawals=withdrawals)
        else:
            print_revisions(trail, form, verbose)
        notes, errors = trail.notes, trail.errors

    for note in notes:
        click.echo(f"Note: {printable(note)}", err=True)
    if errors:
        raise LtoError("\n".join(["this answer is incomplete, since some records cannot be read:", *errors]))
