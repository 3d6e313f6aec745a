"""Carries out a Dockerfile's steps without Docker. A step that it does not know is an error."""

import ast
import os
import re
import shlex
import shutil
import subprocess
import sys
from fnmatch import fnmatchcase
from pathlib import Path

from tests.ops import base_image
from tests.ops.container import Container, output_of

PIP_SETTINGS = {"cert", "index-url", "proxy", "trusted-host"}


def build(context, dockerfile, root):
    image, arguments = Container(root), {}
    for line in dockerfile.read_text().replace("\\\n", "").splitlines():
        if not line or line.startswith("#"):
            continue
        instruction, rest = line.split(maxsplit=1)
        assert instruction == "RUN" or "$" not in rest, f"only the shell expands variables here: {line}"
        match instruction, shlex.split(rest):
            case "FROM", [name] if re.fullmatch(r"python:[\d.]+-slim", name):
                base_image.lay_out(root)
                output_of(image.run(base_image.PYTHON, "-m", "venv", "/usr/local"))
                arguments |= _reach_the_package_index(root)
            case "ARG", pairs:
                arguments.update(pair.split("=", 1) for pair in pairs)
            case "ENV", pairs:
                image.environment.update(pair.split("=", 1) for pair in pairs)
            case "COPY", [*sources, target]:
                for source in sources:
                    _copy(context, dockerfile, source, image.path(target), into=target.endswith("/"))
            case "RUN", _:
                output_of(image.run("/bin/sh", "-c", rest, **arguments))
            case "USER", [name]:
                image.user = name
            case "WORKDIR", [folder]:
                image.workdir = folder
            case _:
                raise ValueError(f"cannot carry out: {line}")
    return image


def is_sent(dockerfile, path):
    """Whether the builder is given this path of the context. The last pattern that matches decides."""
    sent = True
    for line in Path(f"{dockerfile}.dockerignore").read_text().splitlines():
        if line and not line.startswith("#"):
            pattern = line.removeprefix("!").split("/")
            anywhere = pattern[0] == "**"
            pattern, parts = pattern[anywhere:], Path(path).parts
            for start in range(len(parts) if anywhere else 1):
                if len(parts) - start >= len(pattern) and all(map(fnmatchcase, parts[start:], pattern)):
                    sent = line.startswith("!")
    return sent


def _copy(context, dockerfile, source, target, into):
    source = context / source
    if source.is_dir():
        files = {path: target / path.relative_to(source) for path in source.rglob("*") if path.is_file()}
    else:
        files = {source: target / source.name if into else target}
    files = {path: to for path, to in files.items() if is_sent(dockerfile, path.relative_to(context))}
    assert files, f"{source} is not in the build's context"
    for path, to in files.items():
        to.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, to)
        to.chmod(0o600)  # Docker keeps a file's mode, and this is its mode in a clone made under umask 077


def _reach_the_package_index(root):
    """Gives the root this system's name servers, and returns the settings by which pip finds its index."""
    for path in ("/etc/hosts", "/etc/resolv.conf"):
        base_image.add_file(root, path)
    settings = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}
    listing = subprocess.run([sys.executable, "-m", "pip", "config", "list"], capture_output=True, text=True)
    for name, value in re.findall(r"\.([\w-]+)=(.*)", output_of(listing)):
        if name in PIP_SETTINGS:
            settings[f"PIP_{name.upper().replace('-', '_')}"] = ast.literal_eval(value)
    if "PIP_CERT" in settings:
        base_image.add_file(root, settings["PIP_CERT"])
    return settings
