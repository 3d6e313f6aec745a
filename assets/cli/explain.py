"""`lto-reports explain`."""

from datetime import date

import click

from .options import date_option, deliver_to_option, home_option


@click.command("explain")
@click.option("--exchange", metavar="ID", required=True, help="The exchange.")
@date_option
@click.option("--member", metavar="ID", required=True, help="The member who asks.")
@click.option("--ref", metavar="CLIENT_REF", required=True, help="The member's reference for its order.")
@click.option(
    "--operator", is_flag=True, help="Add windows, hidden orders and who sent what. Not for members."
)
@click.option("--whole-log", is_flag=True, help="Search the landed log too, for a reference used many times.")
@home_option
@deliver_to_option
def command(
    exchange: str,
    trade_date: date,
    member: str,
    ref: str,
    operator: bool,
    whole_log: bool,
    home: str | None,
    deliver_to: str | None,
) -> None:
    """Say why a member's order is, or is not, in its reports.

    Without --operator, what this prints can be sent to that member.
    """
    from lto_reports.explain import describe, explain
    from lto_reports.home import Day, Home

    day = Day(Home.open(home, deliver_to), exchange.lower(), trade_date)
    explanations = explain(day, member, ref, operator=operator, whole_log=whole_log)
    heading = f"{day}, for the operator only: do not send this to a member" if operator else str(day)
    click.echo("\n\n".join([heading, *map(describe, explanations)]))
