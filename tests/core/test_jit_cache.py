"""The cache of machine code saves time, and whatever happens to it costs no more than that."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lto_reports

pytestmark = pytest.mark.slow

SCRIPT = """
import numpy
from lto_reports.engine.containers.names import PairNumbering

numbers = numpy.array([7, 8, 7], numpy.uint32)
print(PairNumbering()(numbers, numbers))
"""


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(lto_reports.__file__).parent, tmp_path / "lto_reports", ignore=ignored)


def uses_the_cache(package, **settings):
    """Run a loop in a new process, and check its answer."""
    environment = os.environ | {
        "XDG_CACHE_HOME": str(package.parent / "cache"),
        "NUMBA_CACHE_DIR": "",
        "NUMBA_DEBUG_CACHE": "1",
    }
    output = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=package.parent, env=environment | settings, text=True
    )
    assert output.splitlines()[-1] == "[1 2 1]"
    return "data loaded" in output


@pytest.mark.parametrize("has_a_cache_folder", [True, False])
def test_an_installation_that_cannot_be_written_to_works(package, has_a_cache_folder):
    # Permissions would not stop root. A file in the place of a folder stops anyone.
    for source in package.rglob("__init__.py"):
        source.with_name("__pycache__").touch()
    if not has_a_cache_folder:
        (package.parent / "cache").touch()
    assert [uses_the_cache(package), uses_the_cache(package)] == [False, has_a_cache_folder]


def test_a_change_to_any_source_or_to_the_bounds_checks_compiles_again(package):
    uses_the_cache(package, NUMBA_BOUNDSCHECK="0")
    assert not uses_the_cache(package, NUMBA_BOUNDSCHECK="1")
    assert uses_the_cache(package, NUMBA_BOUNDSCHECK="0")
    with (package / "plausibility" / "session.py").open("a") as source:
        source.write("# A loop in another file may have used this one.\n")
    assert not uses_the_cache(package, NUMBA_BOUNDSCHECK="0")


def cut_short(path):
    path.write_bytes(path.read_bytes()[:40])


def change_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 0xFF
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("pattern", "damage"), [("*.nbi", cut_short), ("*.nbc", change_a_byte), ("*.nbc", Path.unlink)]
)
def test_a_damaged_cache_is_built_again(package, pattern, damage):
    uses_the_cache(package)
    [file] = package.rglob(pattern)
    damage(file)
    assert [uses_the_cache(package), uses_the_cache(package)] == [False, True]


def test_a_cache_whose_file_can_be_neither_read_nor_replaced_is_done_without(package):
    uses_the_cache(package)
    [file] = package.rglob("*.nbi")
    file.unlink()
    file.mkdir()
    assert not uses_the_cache(package)
