"""`lto-reports summary`."""

import click


@click.command("summary")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("-o", "--output", default="summary.html", metavar="FILE", show_default=True, help="The page.")
def command(paths: tuple[str, ...], output: str) -> None:
    """Show a member whether being faster would pay.

    Makes one HTML page from one member's deliveries, over any number of days and exchanges. A PATH is a
    folder at any depth, a manifest, or a CSV or Parquet file, on disk or at s3://. Each report of each day
    counts once, in its latest revision. It needs no home.
    """
    from lto_reports.member_files.gather import read_delivered
    from lto_reports.member_files.manifest import DATA_FILE
    from lto_reports.storage import open_store
    from lto_reports.summary import render_page
    from lto_reports.summary.wording import counted

    parent, slash, name = output.rpartition("/")
    if not name.lower().endswith((".html", ".htm")) or DATA_FILE.fullmatch(name):
        raise click.BadParameter(
            "must end in .html, and not be a delivered file's name", param_hint="--output"
        )
    folder = open_store(parent + slash)
    delivered = read_delivered(paths)
    page = render_page(
        delivered.reports,
        member_id=delivered.member_id,
        days=delivered.days,
        missing_underlyings=delivered.missing_underlyings,
    )
    folder.write(name, page)

    if delivered.files_without_manifest:
        files = counted(delivered.files_without_manifest, "file")
        click.echo(
            f"Note: {files} had no manifest to give a checksum or to say if a day is partial.", err=True
        )
    if delivered.missing_underlyings:
        click.echo("Note: the data is partial. The page names the underlyings that are missing.", err=True)
    rows = counted(sum(frame.height for frame in delivered.reports.values()), "row")
    days = counted(len({trade_date for _, trade_date in delivered.days}), "day")
    exchanges = counted(len({exchange for exchange, _ in delivered.days}), "exchange")
    click.echo(f"Summarised {rows} from {days} on {exchanges}: {folder.locate(name)}")
