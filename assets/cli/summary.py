"""`lto-reports summary`."""

import re
from datetime import date
from decimal import Decimal

import click

from .dates import IsoDate
from .delivered import in_words, paths_argument, print_notes

_UNITS_NS = {"ns": 1, "us": 10**3, "µs": 10**3, "ms": 10**6}


class Duration(click.ParamType[int]):
    """In nanoseconds."""

    name = "TIME"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> int:
        # Greek mu and the micro sign look alike, and keyboards give either.
        text = str(value).lower().replace("\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}")
        match = re.fullmatch(rf"\s*(\d*\.?\d+)\s*({'|'.join(_UNITS_NS)})\s*", text)
        time_ns = Decimal(match[1]) * _UNITS_NS[match[2]] if match else Decimal(0)
        if not 1 <= time_ns <= 10**9 or time_ns % 1:
            self.fail(f"{value!r} is not a time from 1ns to 1000ms, such as 500ns, 5us or 0.2ms", param, ctx)
        return int(time_ns)


@click.command("summary")
@paths_argument
@click.option("-o", "--output", default="summary.html", metavar="FILE", show_default=True, help="The page.")
@click.option(
    "--split",
    "split_at",
    type=IsoDate(),
    help="The first day after a change of yours. The page compares the days before it with the days since.",
)
@click.option(
    "--faster",
    "faster_ns",
    type=Duration(),
    help="The gain in speed to lead with, as in 5us. [default: one within reach]",
)
def command(paths: tuple[str, ...], output: str, split_at: date | None, faster_ns: int | None) -> None:
    """Show a member whether being faster would pay, or did.

    Makes one HTML page from one member's deliveries, over any number of days and exchanges. A PATH is a
    folder at any depth, a manifest, a CSV or Parquet file, or a folder that `export` wrote, on disk or at s3://.
    Each report of each day counts once, in its latest revision.
    """
    from lto_reports.contract.manifest import DATA_FILE
    from lto_reports.member.gather import Delivered
    from lto_reports.member.summary import COLUMNS_READ, render_page, summarise
    from lto_reports.storage import open_store

    parent, slash, name = output.rpartition("/")
    if not name.lower().endswith((".html", ".htm")) or DATA_FILE.fullmatch(name):
        raise click.BadParameter(
            "must end in .html, and not be a delivered file's name", param_hint="--output"
        )
    folder = open_store(parent + slash)
    delivered = Delivered(paths)
    reports, extent = delivered.read_all(COLUMNS_READ), delivered.extent
    print_notes(delivered)
    figures = summarise(reports, extent, faster_ns=faster_ns, split_at=split_at)
    folder.write(name, render_page(figures, extent))

    rows = sum(frame.height for frame in reports.values())
    click.echo(f"Summarised {in_words(delivered, rows)}: {folder.locate(name)}")
    if figures.split:
        click.echo(figures.split.verdict.replace("\N{NO-BREAK SPACE}", " "))
