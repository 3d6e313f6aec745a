"""`lto-reports ui`."""

import os
import signal
import socket
import subprocess
import sys

import click

from lto_reports.errors import LtoError

from .options import home_option

_LOOPBACK = "127.0.0.1"  # Dagster's UI has no login
_NO_NOTICE = "ignore:Function `dev_command` is superseded"  # by `dg dev`, which is another package


@click.command("ui")
@home_option
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@click.option("--verbose", "-v", is_flag=True, help="Show Dagster's log.")
def command(home: str | None, port: int, verbose: bool) -> None:
    """Open Dagster's UI, and run the automation while it is open."""
    from lto_reports.home import Home

    from ..automation.settings import Settings
    from ..instance import instance_folder
    from ..runs import CODE_LOCATION

    Settings.from_environment()  # a mistake is told here, and not as a code location that fails to load
    opened = Home.open(home)
    if not opened.reference.files():
        raise LtoError(
            f"{opened.reference.locate()}: no reference data; give --home, or run `lto-reports demo`"
        )
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError as error:
        raise LtoError(f"port {port}: {os.strerror(error.errno or 0)}; choose another with --port") from None

    # Dagster reads .env and dagster.yaml where it starts, so it starts in its own folder, with full paths.
    folder, areas = instance_folder(opened), ("landing", "reference", "warehouse", "audit")
    os.chdir(folder)
    environment = os.environ | {
        **{f"LTO_{area.upper()}": getattr(opened, area).locate() for area in areas},
        "LTO_DELIVER_TO": opened.outbox.locate(),
        "LTO_HOME": str(opened.root),
        "DAGSTER_HOME": str(folder),
        "DAGSTER_DISABLE_TELEMETRY": "1",
    }
    arguments = ["--module-name", CODE_LOCATION, "--host", _LOOPBACK, "--port", str(port)]
    arguments += ["--log-level", "info" if verbose else "warning"]
    click.echo(f"Starting Dagster on http://{_LOOPBACK}:{port} for {opened.root}. Ctrl-C stops it.")
    if not verbose:
        _keep_only_problems()
    # A shell starts background jobs with SIGINT ignored, and Dagster would then ignore SIGTERM too.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(
        sys.executable, [sys.executable, "-W", _NO_NOTICE, "-m", "dagster", "dev", *arguments], environment
    )


def _keep_only_problems() -> None:
    """From here on, this process and all that it starts write through the filter."""
    quiet = subprocess.Popen([sys.executable, "-m", "lto_assets.quiet"], stdin=subprocess.PIPE)
    assert quiet.stdin is not None
    for stream in (sys.stdout, sys.stderr):
        os.dup2(quiet.stdin.fileno(), stream.fileno())
