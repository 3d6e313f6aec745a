"""A copy of infra/ set up as docs/deployment.md says, and what Docker Compose makes of it."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.tools import require

PROJECT = Path(__file__).parents[2]


def set_up(folder, **settings):
    """Returns the copy. Each setting is written as given, over its line in env.example if it has one."""
    infra = folder / "infra"
    shutil.copytree(PROJECT / "infra", infra, ignore=shutil.ignore_patterns(".env", "aws"))
    (infra / "aws").mkdir()
    shutil.copy(PROJECT / "infra" / "aws" / "config.example", infra / "aws" / "config")
    subprocess.run(["chmod", "-R", "a+rX", "aws"], cwd=infra, check=True)
    lines = []
    for line in (infra / "env.example").read_text().splitlines():
        name = re.match(r"#?(\w*)", line)[1]
        lines.append(f"{name}={settings.pop(name)}" if name in settings else line)
    lines += [f"{name}={value}" for name, value in settings.items()]
    (infra / ".env").write_text("\n".join([*lines, ""]))
    return infra


def config(infra):
    """`docker-compose config`, which needs no Docker engine."""
    places = os.pathsep.join([str(Path(sys.prefix, "compose", "bin")), os.environ["PATH"]])
    program = shutil.which("docker-compose", path=places)
    require(program, "Docker Compose", "`make minio` gets it from conda-forge")
    command = [program, "config", "--format", "json"]
    return subprocess.run(command, cwd=infra, env={"HOME": str(infra)}, capture_output=True, text=True)


def services_of(infra):
    """The services as Compose resolves them, with no warning."""
    result = config(infra)
    assert (result.returncode, result.stderr) == (0, "")
    # The output is itself a Compose file, in which a dollar is written twice.
    return json.loads(result.stdout.replace("$$", "$"))["services"]
