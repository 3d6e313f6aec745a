"""`lto-reports prune`."""

import click

from lto_reports.errors import LtoError

from .options import home_option


@click.command("prune")
@click.option(
    "--keep-days",
    type=click.IntRange(1),
    metavar="N",
    help="Keep the trade dates of the last N calendar days. [default: LTO_KEEP_DAYS]",
)
@click.option("--dry-run", is_flag=True, help="Say what would go, and delete nothing.")
@home_option
def command(keep_days: int | None, dry_run: bool, home: str | None) -> None:
    """Delete old days from the warehouse.

    Inputs, deliveries and audit records are never touched, and a run builds the day again.
    """
    from lto_reports.home import Home

    from ..automation.pruning import prune_warehouse
    from ..automation.settings import Retention
    from ..instance import open_instance

    if not (keep_days := keep_days or Retention.from_environment().keep_days):
        raise LtoError("nothing was pruned: give --keep-days, or set LTO_KEEP_DAYS")
    opened = Home.open(home)
    if not opened.warehouse.folders() and not opened.reference.files():
        raise LtoError(f"{opened.root}: not a home; is --home or LTO_HOME mistyped?")
    with open_instance(opened) as instance:
        for line in prune_warehouse(instance, opened, keep_days, dry_run=dry_run):
            click.echo(line)
