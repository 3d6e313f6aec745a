"""`lto-reports verify`."""

import click


@click.command("verify")
@click.argument("location", metavar="FOLDER|s3://BUCKET/PREFIX")
def command(location: str) -> None:
    """Check delivered files against their manifests.

    Checks the size, SHA-256, row count and member of every file of every revision, at any depth: a whole
    target, one member's prefix or one day. It needs no home, and only the right to list and read there.
    """
    from lto_reports.contract.manifest import MANIFEST
    from lto_reports.contract.text import printable
    from lto_reports.member.verify import verify
    from lto_reports.storage import open_store

    deliveries = files = faulty = 0
    is_sound = True
    for verdict in verify(open_store(location.removesuffix(MANIFEST))):
        deliveries += verdict.is_delivery
        files += verdict.files_checked
        faulty += bool(verdict.faults) and verdict.is_delivery
        is_sound &= not verdict.faults
        for note in verdict.notes:
            click.echo(f"Note: {printable(note)}")
        for fault in verdict.faults:
            click.echo(printable(fault), err=True)
    if faulty:
        raise click.ClickException(f"faults in {faulty:,} of {_deliveries(deliveries)}")
    if not is_sound:
        raise click.ClickException("some files outside the deliveries are another member's")
    click.echo(f"Checked {files:,} files in {_deliveries(deliveries)}: all match their manifests.")


def _deliveries(count: int) -> str:
    return f"{count:,} {'delivery' if count == 1 else 'deliveries'}"
