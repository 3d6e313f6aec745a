"""Runs a command inside an image's folder. Its mounts are private to it, and go when it ends."""

import os
import shlex
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from tests.ops.base_image import SYSTEM_PATH, system_program
from tests.support.tools import require

OF_THE_SYSTEM = ["/proc", "/dev/null", "/dev/random", "/dev/urandom", "/dev/zero"]


def require_mounts():
    probe = [system_program("unshare"), "--mount", "true"]
    allowed = os.geteuid() == 0 and subprocess.run(probe, capture_output=True).returncode == 0
    require(allowed, "a private mount namespace", "run the tests as root")


@dataclass
class Container:
    root: Path
    environment: dict = field(default_factory=lambda: {"PATH": f"/usr/local/bin:{SYSTEM_PATH}"})
    user: str = "root"
    workdir: str = "/"
    mounts: list = field(default_factory=list)  # of (source, target, read only)

    def path(self, inside):
        return self.root / Path(self.workdir, inside).relative_to("/")

    def command(self, *words, **environment):
        """What to run outside so that `words` run inside, in the same process."""
        steps = []
        for source, target, read_only in [*((path, path, False) for path in OF_THE_SYSTEM), *self.mounts]:
            if Path(source).is_dir():
                self.path(target).mkdir(parents=True, exist_ok=True)
            else:
                self.path(target).touch()
            steps.append(
                ["mount", "--options", "bind,ro" if read_only else "bind", source, self.path(target)]
            )
        accounts = [line.split(":") for line in self.path("/etc/passwd").read_text().splitlines()]
        ((_, _, uid, gid, _, home, _),) = (account for account in accounts if account[0] == self.user)
        enter = [f"--root={self.root}", f"--wd={self.workdir}", f"--setgid={gid}", f"--setuid={uid}"]
        settings = [
            f"{name}={value}" for name, value in ({"HOME": home} | self.environment | environment).items()
        ]
        # An engine's process inherits no ignored signal. Ours would, in a shell's background job, and Dagster
        # ignores SIGTERM if it finds SIGINT ignored.
        fresh = ["/usr/bin/env", "--ignore-environment", "--default-signal"]
        steps.append(["exec", "unshare", *enter, *fresh, *settings, *words])
        script = " && ".join(shlex.join(map(str, step)) for step in steps)
        return [system_program("unshare"), "--mount", "--propagation=private", "sh", "-c", script]

    def run(self, *words, **environment):
        return subprocess.run(self.command(*words, **environment), capture_output=True, text=True)


def output_of(result):
    """What a command printed, which must have succeeded."""
    assert result.returncode == 0, f"{result.stdout[-4000:]}\n{result.stderr[-4000:]}"
    return result.stdout
