"""`lto-reports explain`."""

from datetime import date
from typing import TYPE_CHECKING

import click

from lto_reports.errors import LtoError, WarehouseError

from .hints import command_line
from .options import date_option, deliver_to_option, home_option

if TYPE_CHECKING:
    from lto_reports.home import Day
    from lto_reports.operations.retention import Rebuild


@click.command("explain")
@click.option("--exchange", metavar="ID", required=True, help="The exchange.")
@date_option
@click.option("--member", metavar="ID", required=True, help="The member who asks.")
@click.option("--ref", metavar="CLIENT_REF", required=True, help="The member's reference for its order.")
@click.option(
    "--revision",
    type=click.IntRange(1),
    metavar="N",
    help="The revision that the member asks about. [default: its latest]",
)
@click.option(
    "--operator",
    is_flag=True,
    help="Add windows, hidden orders, who sent what, and the input rows behind each cell. Not for members.",
)
@click.option(
    "--whole-log",
    is_flag=True,
    help="Explain every message with the reference, and not only those in a report.",
)
@home_option
@deliver_to_option
def command(
    exchange: str,
    trade_date: date,
    member: str,
    ref: str,
    revision: int | None,
    operator: bool,
    whole_log: bool,
    home: str | None,
    deliver_to: str | None,
) -> None:
    """Say why a member's order is, or is not, in its reports.

    Without --operator, what this prints can be sent to that member.
    """
    from lto_reports.home import Day, Home
    from lto_reports.operations.explain import answer
    from lto_reports.operations.retention import how_to_rebuild

    day = Day(Home.open(home, deliver_to), exchange.lower(), trade_date)
    try:
        paragraphs = answer(day, member, ref, operator=operator, whole_log=whole_log, revision=revision)
        for number, paragraph in enumerate(paragraphs):
            click.echo(f"\n{paragraph}" if number else paragraph)
    except WarehouseError:
        if not (rebuild := how_to_rebuild(day)):
            raise
        raise LtoError(_say_how_to_rebuild(day, rebuild, home, deliver_to)) from None


def _say_how_to_rebuild(day: "Day", rebuild: "Rebuild", home: str | None, deliver_to: str | None) -> str:
    target = rebuild.other_target or deliver_to
    options = [
        *(["--quarantine"] if rebuild.quarantine else []),
        *(["--home", home] if home else []),
        *(["--deliver-to", target] if target else []),
    ]
    first = "Build it" if rebuild.has_log else f"Put its log back in {day.landing.locate()}, then build it"
    return (
        f"{day} was delivered, but has been pruned from the warehouse. {first} again:\n"
        f"  {command_line('run', '--exchange', day.exchange, '--date', day.trade_date, *options)}\n"
        "That sends nothing unless the day's rows have changed, which --dry-run shows first."
    )
