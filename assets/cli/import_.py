"""`lto-reports import`."""

import os
from datetime import date
from pathlib import Path
from typing import Any

import click

from .dates import IsoDate
from .hints import command_line

# Not the other commands' default, which after the demo is full of simulated members.
DEFAULT_HOME = "lto-imported"
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command("import")
@click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=_FILE)
@click.option("--home", metavar="DIR", help=f"The home folder. [default: LTO_HOME, else ./{DEFAULT_HOME}]")
@click.option(
    "--exchange", "exchange_id", metavar="ID", default="emerald", show_default=True, help="Whose terms apply."
)
@click.option(
    "--date",
    "trade_date",
    type=IsoDate(),
    help="The trading day to move the data to. [default: its own, else the next that has reports]",
)
@click.option(
    "--own-orders",
    type=_FILE,
    help="Databento only: a table of your orders, with order_id and, if you like, client_ref and mpid.",
)
@click.option("--member", "member_id", metavar="ID", default="ME", show_default=True, help="Whose those are.")
@click.option(
    "--multiply-prices",
    "price_multiplier",
    type=click.Choice([10**power for power in range(6)]),
    default=1,
    help="For prices with more than four decimals.",
)
@click.option("--replace", is_flag=True, help="Overwrite the day if it has already landed.")
def command(
    paths: tuple[Path, ...], home: str | None, exchange_id: str, trade_date: date | None, **options: Any
) -> None:
    """Land Databento MBO or HFT-Races files as one day's log."""
    from lto_reports.contract.terms import load_exchanges
    from lto_reports.contract.text import name_some
    from lto_reports.home import Home
    from lto_reports.pipeline import check_day
    from lto_reports.sample_data.importers import NORMAL_IN_IMPORTS, import_files

    opened = Home.open(home or os.environ.get("LTO_HOME") or DEFAULT_HOME)
    exchanges = load_exchanges(opened.reference)
    if not (exchange := exchanges.get(exchange_id.lower())):
        raise click.BadParameter(f"choose from {', '.join(exchanges)}", param_hint="--exchange")
    imported = import_files(opened, exchange, list(dict.fromkeys(paths)), trade_date=trade_date, **options)
    day = imported.day
    click.echo(f"Imported {imported.events:,} events to {day.landing.locate()}")
    for note in imported.notes:
        click.echo(f"  {note}")
    click.echo("  The format has no away markets: the run will warn of that, and the ABBO will be empty.")
    click.echo(f"\nMake the reports for {name_some(imported.subscribers)} with:")
    # A home's own tables are left alone, so there the command accepts what is normal for the source.
    held = () if imported.wrote_reference else check_day(day).holds
    accept = (word for kind in held if kind in NORMAL_IN_IMPORTS for word in ("--accept", kind))
    run = command_line(
        "run", "--home", opened.root, "--exchange", day.exchange, "--date", day.trade_date, *accept
    )
    click.echo(f"  {run}")
