"""The manual's steps for adding a report, taken in a copy of the source."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.support.inputs import write_home
from tests.support.scenario import TRADE_DATE, scenario

ROOT = Path(__file__).parents[2]
RACE = """
    0       order  R  ALD1  sell 10 @1.25
    50_000  order  W  CED1  buy  10 @1.25  ioc
    .       trade  R  W  10
    90_000  order  L  CED1  buy  10 @1.25  ioc
"""


@pytest.mark.slow
def test_a_new_report_is_one_file_and_its_terms(tmp_path):
    manual, home = (ROOT / "docs" / "extending.md").read_text(), tmp_path / "home"
    rules = shutil.copytree(ROOT / "lto_reports", tmp_path / "lto_reports") / "rule531"
    (rules / "reports" / "early.py").write_text(
        textwrap.dedent(re.search(r"(?s)```py\n(.*?) *```", manual)[1])
    )
    line, terms = re.search(r"Add the line `(.*?)`", manual)[1], rules / "terms.py"
    terms.write_text(terms.read_text().replace("    simple: list", f"    {line}\n    simple: list"))

    inputs = scenario(RACE)
    inputs.subscriptions.append(inputs.subscriptions[0] | {"member_id": "CEDAR", "report": "early"})
    write_home(home, inputs)
    (home / "reference" / "exchanges.toml").write_text(
        "[emerald]\nearly = [{ from = 2024-01-02, window_ns = 60_000 }]"
    )
    command = [
        sys.executable,
        "-c",
        "from lto_assets.cli import main; main()",
        "run",
        "--date",
        str(TRADE_DATE),
    ]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"LTO_HOME": str(home)}, check=True)

    def responses(report):
        [file] = (home / "outbox" / "CEDAR").rglob(f"*_{report}_*.csv")
        return [line.split(",")[-3] for line in file.read_text().splitlines()[1:]]

    assert (responses("early"), responses("simple")) == (["w"], ["w", "l"])
