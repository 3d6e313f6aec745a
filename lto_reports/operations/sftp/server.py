"""The folder that a dedicated sshd runs from: its configuration, logins and scripts."""

import fcntl
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from importlib import resources
from pathlib import Path
from string import Template

from pydantic import BaseModel, IPvAnyAddress, ValidationError

from ...errors import LtoError, StorageError
from .access import Login

UNIT = "lto-sftp.service"
_OPTIONS = "options.json"
_LOGINS = "logins"
_TARGET = "target"
_SCRIPTS = ("serve", "apply", "admit")


class Options(BaseModel):
    """Kept from run to run, so that a change of keys cannot move the server by an option left out."""

    listen: list[IPvAnyAddress]
    port: int
    deliver_to: str | None = None


class ServerFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()

    def options(self) -> Options:
        with self._explained():
            try:
                return Options.model_validate_json((self.path / _OPTIONS).read_bytes())
            except FileNotFoundError:
                return Options.model_validate({"listen": ["127.0.0.1"], "port": 2222})
            except ValidationError:
                raise LtoError(
                    f"{self.path / _OPTIONS}: damaged; delete it, and give the options again"
                ) from None

    def target(self) -> Path | None:
        """What it was last written to serve. Refuses a folder that is in use for anything else."""
        with self._explained():
            if (self.path / _TARGET).exists():
                return Path(os.fsdecode((self.path / _TARGET).read_bytes()).removesuffix("\n"))
            if any(not each.name.startswith("ssh_host_") for each in self.path.glob("[!.]*")):
                raise LtoError(f"{self.path}: has other files; give --to a new folder, or the server's own")
        return None

    def member_ids(self) -> set[str]:
        """Those that were let in when the folder was last written."""
        with self._explained():
            file = self.path / _LOGINS
            return {line.split()[1] for line in file.read_text().splitlines()} if file.exists() else set()

    def write(self, options: Options, target: Path, logins: list[Login]) -> None:
        """Host keys, and anything else that is there, stay."""
        addresses = "\n".join(f"ListenAddress {address}" for address in dict.fromkeys(options.listen))
        files = {
            _TARGET: f"{target}\n",  # the scripts read it as data, so it needs no quoting
            **{name: _template(name) for name in _SCRIPTS},
            "sshd_config": Template(_template("sshd_config")).substitute(
                port=options.port, addresses=addresses
            ),
            UNIT: Template(_template(UNIT)).substitute(
                serve=_unit_word(self.path / "serve").replace("$", "$$"),
                apply=_unit_word(self.path / "apply").replace("$", "$$"),
                target=_unit_word(target),
            ),
            _OPTIONS: options.model_dump_json(indent=2) + "\n",
            _LOGINS: "".join(line for login in logins for line in _lines(login)),
        }
        with self._explained(), self._locked():
            for name, text in files.items():
                staged = self.path / f".{name}.new"
                staged.unlink(missing_ok=True)
                with staged.open("xb") as file:
                    file.write(os.fsencode(text))
                    file.flush()
                    os.fsync(file.fileno())  # a power cut must not bring back a removed member
                staged.chmod(0o700 if name in _SCRIPTS else 0o644 if name == UNIT else 0o600)
                staged.replace(self.path / name)

    def is_running(self) -> bool:
        """`serve` holds a lock on its pid file for as long as it runs."""
        with self._explained(), self._locked():
            try:
                with (self.path / "pid").open() as file:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except FileNotFoundError:
                return False
            except BlockingIOError:
                return True
        return False

    def apply(self) -> list[str]:
        """Bring the running server into line with the folder. Returns what went wrong."""
        done = subprocess.run([self.path / "apply"], capture_output=True, text=True, errors="replace")
        return done.stderr.splitlines() or ["the server has stopped; see its log"] if done.returncode else []

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The scripts take the same lock, and so never see half of a change."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            hint = "; run this as root" if isinstance(error, PermissionError) else ""
            raise StorageError(f"{error.filename or self.path}: {error.strerror}{hint}") from None


def _template(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _lines(login: Login) -> Iterator[str]:
    """The user, the member, and then a line of authorized_keys."""
    options = "restrict"
    if login.last_day:  # sshd itself then refuses the key, whether or not anybody applies again
        options += f',expiry-time="{login.last_day + timedelta(days=1):%Y%m%d}"'
    for key in login.keys:
        yield f"{login.user} {login.member_id} {options} {key.text}\n"


def _unit_word(path: Path) -> str:
    """A path as one word of a systemd unit."""
    if not str(path).isprintable():
        raise LtoError(f"{str(path)!r}: a service's paths cannot have control characters")
    return '"' + str(path).replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'
