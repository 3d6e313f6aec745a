"""`lto-reports summary`."""

import click

from .delivered import extent, paths_argument, print_notes


@click.command("summary")
@paths_argument
@click.option("-o", "--output", default="summary.html", metavar="FILE", show_default=True, help="The page.")
def command(paths: tuple[str, ...], output: str) -> None:
    """Show a member whether being faster would pay.

    Makes one HTML page from one member's deliveries, over any number of days and exchanges. A PATH is a
    folder at any depth, a manifest, or a CSV or Parquet file, on disk or at s3://. Each report of each day
    counts once, in its latest revision. It needs no home.
    """
    from lto_reports.contract.manifest import DATA_FILE
    from lto_reports.member.gather import Delivered
    from lto_reports.member.summary import COLUMNS_READ, render_page
    from lto_reports.storage import open_store

    parent, slash, name = output.rpartition("/")
    if not name.lower().endswith((".html", ".htm")) or DATA_FILE.fullmatch(name):
        raise click.BadParameter(
            "must end in .html, and not be a delivered file's name", param_hint="--output"
        )
    folder = open_store(parent + slash)
    delivered = Delivered(paths)
    reports = delivered.read_all(COLUMNS_READ)
    of_day = {session: " ({} {})".format(*session) * (len(delivered.days) > 1) for session in delivered.days}
    partial = [(manifest, of_day[session]) for session, manifest in delivered.partial.items()]
    page = render_page(
        reports,
        member_id=delivered.member_id,
        days=delivered.days,
        missing_underlyings=[name + day for each, day in partial for name in each.missing_underlyings],
        partial_notes=[each.partial_note + day for each, day in partial if each.partial_note],
        withdrawn=list(delivered.withdrawn.values()),
        restatements=delivered.restatements,
    )
    folder.write(name, page)

    print_notes(delivered)
    rows = sum(frame.height for frame in reports.values())
    click.echo(f"Summarised {extent(delivered, rows)}: {folder.locate(name)}")
