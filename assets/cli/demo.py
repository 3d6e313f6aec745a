"""`lto-reports demo`."""

import os
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lto_reports.errors import LtoError

from .choices import Choices
from .hints import command_line, short
from .options import home_option

if TYPE_CHECKING:
    from lto_reports.home import Day

SESSIONS = 3
SHOWN_EXCHANGE, SHOWN_MEMBER = "emerald", "CEDAR"
_DATA_SETTINGS = {"LTO_DELIVER_TO", "LTO_LANDING", "LTO_REFERENCE", "LTO_WAREHOUSE", "LTO_AUDIT"}


@click.command("demo")
@home_option
def command(home: str | None) -> None:
    """Simulate a few trading days, and deliver their reports."""
    from lto_reports.contract import calendar
    from lto_reports.home import DEFAULT_HOME
    from lto_reports.sample_data.simulator import write_demo_home

    from .run import run_days

    usual_root = Path(os.environ.get("LTO_HOME") or DEFAULT_HOME).expanduser().absolute()
    root = Path(home).expanduser().absolute() if home else usual_root
    settings = _installation_settings(os.environ)
    if root.resolve() == usual_root.resolve() and (elsewhere := sorted(_DATA_SETTINGS & set(settings))):
        raise LtoError(
            f"{elsewhere[0]} is set, so {root} is taken to be a real installation's home. "
            "Give the demo one of its own, as in --home lto-demo"
        )
    # Nothing simulated may reach an installation's storage, Dagster instance, cluster or webhook.
    for name in settings:
        del os.environ[name]

    click.echo(f"Simulating {SESSIONS} trading days on each exchange in {short(root)}")
    days = write_demo_home(root, calendar.today() - timedelta(days=1), SESSIONS)
    if not run_days(days[0].home, days, Choices()):
        raise SystemExit(1)
    shown = [day for day in days if day.exchange == SHOWN_EXCHANGE][-1]
    reference = _print_sample(shown)
    _print_next_steps(shown, reference, settings, () if root == usual_root else ("--home", root))


def _installation_settings(environment: Mapping[str, str]) -> list[str]:
    ours = (name for name in environment if name.startswith("LTO_") or name == "DAGSTER_HOME")
    return sorted(name for name in ours if name != "LTO_HOME" and environment[name])


def _delivered(day: "Day", report: str, file_format: str) -> Path:
    from lto_reports.contract.manifest import read_manifest

    folder = day.outbox_of(SHOWN_MEMBER)
    files = read_manifest(folder).files
    return Path(folder.locate(next(f.path for f in files if (f.report, f.format) == (report, file_format))))


def _print_sample(day: "Day") -> str:
    """Print the closest misses and a win. Returns the reference of the closest miss."""
    import polars as pl
    from rich.table import Column

    from lto_reports.contract.reports import CONTRACTS

    from .results import console, plain_table

    report = next(iter(CONTRACTS.values()))
    rows = pl.read_parquet(_delivered(day, report.name, "parquet"))
    behind = (pl.col("response_total_executed_size") == 0) & (pl.col("response_delta_ns") > 0)
    lost = pl.col("first_response_by_recipient").is_null()
    misses = rows.filter(lost, behind).sort("response_delta_ns", maintain_order=True).head(2)
    wins = rows.filter(first_response_by_recipient="Y").head(1)
    headings = {
        "symbol": "symbol",
        "side": "side",
        "display_price": "display_\nprice",
        "response_ref": "response_\nref",
        "response_delta_ns": "response_\ndelta_ns",
        "response_executed_size": "response_\nexecuted_\nsize",
    }
    table = plain_table(*(Column(heading, no_wrap=True) for heading in headings.values()))
    for row in pl.concat([misses, wins]).select(list(headings)).iter_rows():
        table.add_row(*map(str, row))
    terminal = console()
    terminal.print(
        f"\nFrom {SHOWN_MEMBER}'s {report.title} report ({len(headings)} of {rows.width} columns):"
    )
    terminal.print(short(_delivered(day, report.name, "csv")), soft_wrap=True)
    terminal.print(table)
    closest = misses.row(0, named=True)
    terminal.print(_in_words(closest), width=min(terminal.width, 100))
    return str(closest["response_ref"])


def _in_words(row: dict[str, Any]) -> str:
    return (
        f"The first row says: an order to {row['side']} {row['display_size']} at {row['display_price']:.2f} "
        f"came to rest, and another firm's response reached the network "
        f"{row['resting_to_first_response_ns']:,} ns later. {SHOWN_MEMBER}'s order {row['response_ref']} "
        f"was {row['response_delta_ns']:,} ns behind that, and got nothing."
    )


def _print_next_steps(day: "Day", reference: str, settings: list[str], home: tuple[object, ...]) -> None:
    outbox = Path(day.home.outbox.locate())
    response = f"--exchange {day.exchange} --date {day.trade_date} --member {SHOWN_MEMBER}".split()
    page = day.home.root / "summary.html"
    steps = {
        "See that miss on a timeline": ("explain", *response, "--ref", reference, *home),
        f"Put all of {SHOWN_MEMBER}'s days on one page": ("summary", outbox / SHOWN_MEMBER, "-o", page),
        "See which days were delivered": ("status", *home),
        "Check the files against their manifests": ("verify", outbox),
        "Open the asset graph and these runs in Dagster": ("ui", *home),
    }
    unset = "".join(f"-u {name} " for name in settings)
    click.echo(f"\nWould being faster pay? Open {SHOWN_MEMBER}'s summary page:")
    click.echo(f"  {short(_delivered(day, 'summary', 'html'))}")
    click.echo("\nTry next:")
    for purpose, arguments in steps.items():
        click.echo(f"  # {purpose}\n  {unset and 'env ' + unset}{command_line(*arguments)}")
    click.echo("\nAll of this data is simulated. The members and tickers are made up.")
