"""The members' wheel, installed alone in an empty environment."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import polars as pl
import pytest

from tests.summary.deliveries import NEXT_DAY, deliver
from tests.summary.rows import row, text_of

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment's folder. It has the lowest versions that the wheel allows."""
    built = subprocess.run(
        ["make", "--silent", "member-wheel"], cwd=ROOT, check=True, capture_output=True, text=True
    )
    folder, wheel = tmp_path_factory.mktemp("member"), ROOT / built.stdout.split()[-1]
    subprocess.run([UV, "venv", "--quiet", "--python", sys.executable, folder], check=True)
    lowest = ["--resolution", "lowest-direct", *requirements("infra/member")]
    subprocess.run([UV, "pip", "install", "--quiet", "--python", folder, *lowest, wheel], check=True)
    return folder


def requirements(folder):
    return tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]["dependencies"]


def run(installed, *arguments, status=0):
    result = subprocess.run([installed / "bin" / "lto-reports", *arguments], capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result.stdout + result.stderr


def test_it_asks_for_nothing_that_the_full_package_does_not():
    assert set(requirements("infra/member")) < set(requirements("."))


@pytest.mark.slow
def test_it_has_a_members_four_commands_and_nothing_that_makes_a_report(installed):
    assert re.findall(r"(?m)^  (\w+) ", run(installed, "--help").partition("Commands:")[2]) == [
        "verify",
        "diff",
        "summary",
        "export",
    ]
    assert "this install has only a member's" in run(installed, "run", status=2)
    packages = {path.name for path in installed.glob("lib/*/site-packages/*")}
    assert ("polars" in packages, packages & {"dagster", "numba", "numpy", "pyarrow"}) == (True, set())


@pytest.mark.slow
@pytest.mark.parametrize("place", ["folder", "s3"])
def test_each_command_works(installed, place, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    target = request.getfixturevalue("s3_bucket") if place == "s3" else "out"
    for miss_ns in (1_234, 1_243):
        deliver(target, simple=[row("a", miss_ns)])
    deliver(target, trade_date=NEXT_DAY, simple=[row("a", 900)])

    assert "9 files in 2 deliveries: all match" in run(installed, "verify", f"{target}/CEDAR")
    assert "1234 -> 1243" in run(installed, "diff", f"{target}/CEDAR/emerald/2024-08-12")
    run(installed, "export", f"{target}/CEDAR", "--to", "month")
    assert pl.read_parquet("month/races.parquet")["miss_ns"].to_list() == [1_243, 900]
    for path in (f"{target}/CEDAR", "month"):
        run(installed, "summary", path, "--faster", "1us", "--split", str(NEXT_DAY))
        assert "first in 1 of the 2 races" in text_of(Path("summary.html").read_bytes())
