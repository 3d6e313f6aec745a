"""The `lto-reports` command.

Each command has a module here, and imports Polars and Dagster only when it runs, so `--help` is instant.
"""

import errno
import signal
from importlib import import_module
from importlib.util import find_spec
from keyword import iskeyword
from typing import Any, cast

import click

from lto_reports import __version__
from lto_reports.errors import LtoError

# In the order that `--help` lists them.
_COMMANDS = (
    "demo",
    "samples",
    "init",
    "run",
    "backfill",
    "withdraw",
    "status",
    "ui",
    "check",
    "audit",
    "prune",
    "sftp",
    "verify",
    "diff",
    "explain",
    "summary",
    "export",
    "import",
)


def _module_of(command: str) -> str:
    return f"{__name__}.{command}_" if iskeyword(command) else f"{__name__}.{command}"


class _Commands(click.Group):
    """The commands that are installed. The members' wheel has only some of the modules."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [command for command in _COMMANDS if find_spec(_module_of(command))]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        if not find_spec(_module_of(cmd_name)):
            ctx.fail(f"`{cmd_name}` is one of the exchange's commands, and this install has only a member's")
        return cast(click.Command, import_module(_module_of(cmd_name)).command)

    def invoke(self, ctx: click.Context) -> Any:
        # SIGTERM is handled as Ctrl-C is, so that scratch files are removed on the way out.
        usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            return super().invoke(ctx)
        except LtoError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EROFS):
                raise
            raise click.ClickException(f"{error.filename or 'a file'}: {error.strerror}") from None
        finally:
            signal.signal(signal.SIGTERM, usual)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Liquidity Taker Event Reports (MIAX Rule 531)."""
