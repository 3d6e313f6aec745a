"""`lto-reports verify`."""

import click


@click.command("verify")
@click.argument("location", metavar="FOLDER|s3://BUCKET/PREFIX")
def command(location: str) -> None:
    """Check delivered files against their manifests.

    Checks the size, SHA-256, row count and member of every file of every revision, at any depth: a whole
    target, one member's prefix or one day. It needs only the right to list and read there.
    """
    from lto_reports.contract.manifest import MANIFEST
    from lto_reports.contract.text import printable
    from lto_reports.member.verify import extents, verify
    from lto_reports.storage import open_store

    deliveries = files = faulty = 0
    is_sound = True
    verdicts = verify(open_store(location.removesuffix(MANIFEST)))
    for verdict in verdicts:
        deliveries += verdict.is_delivery
        files += verdict.files_checked
        faulty += bool(verdict.faults) and verdict.is_delivery
        is_sound &= not verdict.faults
        for note in verdict.notes:
            click.echo(f"Note: {printable(note)}")
        for fault in verdict.faults:
            click.echo(printable(fault), err=True)
    for extent in extents(verdicts):
        for gap in extent.gaps():
            click.echo(printable(f"Note: {extent.member_id}: {gap}"))
    if faulty:
        raise click.ClickException(f"faults in {faulty:,} of {_deliveries(deliveries)}")
    if not is_sound:
        raise click.ClickException("some files outside the deliveries are another member's")
    click.echo(f"Checked {files:,} files in {_deliveries(deliveries)}: all match their manifests.")


def _deliveries(count: int) -> str:
    return f"{count:,} {'delivery' if count == 1 else 'deliveries'}"
