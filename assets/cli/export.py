"""`lto-reports export`."""

import click

from .delivered import in_words, paths_argument, print_notes


@click.command("export")
@paths_argument
@click.option(
    "--to", "folder", metavar="DIR", required=True, help="The folder for <report>.parquet and races.parquet."
)
@click.option(
    "--times",
    type=click.Choice(["timestamp", "integer"]),
    default="timestamp",
    show_default=True,
    help="`integer` gives nanoseconds since the Unix epoch, for Spark.",
)
def command(paths: tuple[str, ...], folder: str, times: str) -> None:
    """Put a member's days into one file for each report.

    It also writes races.parquet, with a row for each race. Each day is there once, in its current revision,
    and checked against its manifest. A PATH is a folder at any depth, a manifest, or a CSV or Parquet file,
    on disk or at s3://. It needs only the right to list and read there.
    """
    from lto_reports.contract.races import RACES
    from lto_reports.contract.reports import REPORT_NAMES
    from lto_reports.contract.text import counted
    from lto_reports.member.export import export
    from lto_reports.member.gather import Delivered
    from lto_reports.storage import FolderStore, open_store

    if not isinstance(target := open_store(folder), FolderStore):
        raise click.BadParameter("must be a folder on this machine", param_hint="--to")
    delivered = Delivered(paths)
    files = export(delivered, target.root, integer_times=times == "integer")

    print_notes(delivered)
    for report in (name for name in REPORT_NAMES if name not in delivered.reports):
        if (earlier := target.root / f"{report}.parquet").exists() and all(
            earlier != each.path for each in files
        ):
            click.echo(f"Note: {earlier} is left as it was, since these days have no such report.", err=True)
    click.echo(f"Exported {in_words(delivered, sum(file.rows for file in files if file.name != RACES))}:")
    for file in files:
        click.echo(f"  {file.path}: {counted(file.rows, 'race' if file.name == RACES else 'row')}")
