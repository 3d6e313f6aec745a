"""A root folder that stands in for `python:*-slim`, made of this system's Python and a few programs.

Like that image it has no compiler and no git. It has no time zones either, which the image does not promise.
"""

import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from tests.support.tools import require

PYTHON = Path(sys.executable).resolve()
# From packages that no Debian image is without.
PROGRAMS = ["chmod", "env", "install", "rm", "sh", "tail", "uname", "useradd"]
# What a manylinux wheel may expect of the system, beside what Python itself is linked to.
LIBRARIES = ["libdl.so.2", "libpthread.so.0", "librt.so.1", "libstdc++.so.6", "libutil.so.1", "libz.so.1"]
SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
FILES = {
    "etc/passwd": "root:x:0:0::/root:/bin/sh\n",
    "etc/group": "root:x:0:\n",
    "etc/login.defs": "USERGROUPS_ENAB yes\n",
}


def system_program(name):
    return require(shutil.which(name, path=SYSTEM_PATH), name, "it is part of a Linux system")


def add_file(root, path, to=None):
    """Copy one of this system's files into the root, by default to the same place."""
    target = root / Path(to or path).relative_to("/")
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(path, target)


def lay_out(root):
    for name in ("dev/shm", "etc", "home", "proc", "root", "tmp", "usr/bin", "var/tmp"):
        (root / name).mkdir(parents=True)
    for name in ("dev/shm", "tmp", "var/tmp"):
        (root / name).chmod(0o1777)
    (root / "bin").symlink_to("usr/bin")
    for name, text in FILES.items():
        (root / name).write_text(text)

    library = Path(sysconfig.get_path("stdlib"))
    left_out = shutil.ignore_patterns("site-packages", "test", "config-*", "*.opt-?.pyc")
    shutil.copytree(library, root / library.relative_to("/"), ignore=left_out)
    programs = {name: system_program(name) for name in PROGRAMS}
    for name, path in programs.items():
        add_file(root, path, f"/usr/bin/{name}")
    libc = next(path for path in _linked_to([PYTHON]) if path.name == "libc.so.6")
    files = [PYTHON, *(libc.with_name(name) for name in LIBRARIES)]
    for path in {*files, *_linked_to([*files, *programs.values(), *library.glob("lib-dynload/*.so")])}:
        add_file(root, path)


def _linked_to(files):
    listing = subprocess.run(["ldd", *files], capture_output=True, text=True, check=True).stdout
    return {Path(path) for path in re.findall(r"(/\S+) \(0x", listing)}
