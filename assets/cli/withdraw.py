"""`lto-reports withdraw`."""

from datetime import date

import click

from .options import date_option, deliver_to_option, home_option, member_reason_option


@click.command("withdraw")
@click.option("--exchange", metavar="ID", required=True, help="The exchange.")
@date_option
@click.option("--member", metavar="ID", required=True, help="The member whose files are taken back.")
@click.option("--reason", required=True, help="Why, for the audit record. The member reads it too.")
@member_reason_option
@click.option(
    "--revision",
    "revisions",
    type=click.IntRange(1),
    metavar="N",
    multiple=True,
    help="Only this replaced revision; may be repeated. [default: the whole day]",
)
@home_option
@deliver_to_option
@click.option("--dry-run", is_flag=True, help="List what would be removed, and change nothing.")
def command(
    exchange: str,
    trade_date: date,
    member: str,
    reason: str,
    member_reason: str | None,
    revisions: tuple[int, ...],
    home: str | None,
    deliver_to: str | None,
    dry_run: bool,
) -> None:
    """Take a delivery back from one member.

    The audit area gets a record and a copy of each file first. If the command is cut short, run it again.
    """
    from lto_reports.home import Day, Home
    from lto_reports.operations.withdrawals import take_back

    from .results import command_line_launch

    report = take_back(
        Day(Home.open(home, deliver_to), exchange.lower(), trade_date),
        member,
        reason,
        revisions=revisions,
        member_reason=member_reason,
        launch=command_line_launch(),
        dry_run=dry_run,
    )
    for warning in report.warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo("\n".join(report.lines))
