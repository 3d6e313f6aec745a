"""`lto-reports sftp`."""

import shlex
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lto_reports.errors import LtoError

from .options import deliver_to_option, home_option

if TYPE_CHECKING:
    from lto_reports.operations.sftp.access import Access


def _address(text: str) -> IPv4Address | IPv6Address:
    if "%" in text:  # an IPv6 zone may be any text, and would go into sshd_config as it is
        raise ValueError("give an address without a zone")
    return ip_address(text)


@click.command("sftp")
@home_option
@deliver_to_option
@click.option(
    "--to",
    "folder",
    metavar="DIR",
    type=click.Path(file_okay=False, readable=False, path_type=Path),
    default="/etc/lto-sftp",
    show_default=True,
    help="The server's folder.",
)
@click.option(
    "--listen",
    metavar="IP",
    type=_address,
    multiple=True,
    help="An address to listen on, such as 0.0.0.0; may be repeated. [default: 127.0.0.1]",
)
@click.option("--port", metavar="PORT", type=click.IntRange(1, 65535), help="[default: 2222]")
def command(
    home: str | None,
    deliver_to: str | None,
    folder: Path,
    listen: tuple[IPv4Address | IPv6Address, ...],
    port: int | None,
) -> None:
    """Configure OpenSSH to give each member its own folder, read-only.

    It lets in each member of the members table that has public keys in reference/sftp_keys/MEMBER.pub. Run it
    as root, and again after each change: a running server takes the change at once. --listen, --port and
    --deliver-to are remembered. A mistake in the keys gives exit status 1, but all else is still applied.
    """
    from lto_reports.contract.calendar import today
    from lto_reports.contract.text import printable
    from lto_reports.delivery.targets import require_private_areas
    from lto_reports.home import Home
    from lto_reports.operations.sftp import KEYS_FOLDER
    from lto_reports.operations.sftp.access import read_access
    from lto_reports.operations.sftp.server import UNIT, ServerFolder
    from lto_reports.operations.sftp.target import require_target
    from lto_reports.storage import FolderStore

    server = ServerFolder(folder)
    try:
        options, before = server.options(), server.member_ids()
        opened = Home.open(home, deliver_to or options.deliver_to)
        if not isinstance(opened.outbox, FolderStore):
            raise click.ClickException(
                f"{opened.outbox.locate()} is on S3, where AWS Transfer Family serves SFTP: deploy "
                "infra/cloudformation/sftp-server.yaml once, and sftp-member.yaml for each member; "
                "see docs/sftp.md"
            )
        require_private_areas(opened)
        require_target(opened.outbox.root, server.target(), before)
        access = read_access(opened, today())
    except LtoError as error:
        raise LtoError(f"{error}\nNothing was changed, so whoever had access still has it.") from None
    target = opened.outbox.root
    options.listen, options.port = list(listen) or options.listen, port or options.port
    options.deliver_to = str(target) if deliver_to else options.deliver_to
    server.write(options, target, access.logins)
    is_running = server.is_running()
    faults = server.apply() if is_running else []

    addresses = ", ".join(map(str, options.listen))
    click.echo(f"Wrote {server.path}, to serve {target} on port {options.port} of {addresses}.")
    _print_access(access, before, opened.reference.locate(KEYS_FOLDER))
    if not is_running:
        start = shlex.join(["systemctl", "enable", "--now", str(server.path / UNIT)])
        click.echo(
            "No server is running from that folder, so nobody's access has changed. If yours runs from "
            f"another, give --to. To start this one, now and at each boot:\n  {start}"
        )
        with suppress(PermissionError):
            if not target.is_dir() or target.stat().st_uid == 0:
                click.echo(f"Note: it will not start until the pipeline's user owns {target}.", err=True)
    elif not faults:
        click.echo("The running server has taken this.")
    for line in (*access.problems, *faults):
        click.echo(printable(line), err=True)
    if faults:
        raise click.ClickException("the running server did not take all of this")
    if access.problems:
        raise click.ClickException("mend the above and run this again; all else stands, removals included")


def _print_access(access: "Access", before: set[str], keys_folder: str) -> None:
    from lto_reports.contract.text import name_some

    for login in access.logins:
        user = "" if login.user == login.member_id else f", as user {login.user}"
        until = f", until {login.last_day}" if login.last_day else ""
        click.echo(f"  {login.member_id}{user}{until}: {' '.join(key.fingerprint for key in login.keys)}")
    if removed := before - {login.member_id for login in access.logins}:
        click.echo(f"Shut out: {', '.join(sorted(removed))}")
    if access.ended:
        click.echo(f"No login, as the membership has ended: {name_some(access.ended)}")
    if access.without_keys:
        click.echo(f"No login, for want of a key in {keys_folder}: {name_some(access.without_keys)}")
