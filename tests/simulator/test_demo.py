import json
import os
import shlex
from datetime import date

import pytest
from click.testing import CliRunner

from lto_assets.cli import demo, main
from lto_reports.errors import LtoError
from lto_reports.inputs.reference import read_reference
from lto_reports.sample_data.simulator import write_demo_home
from tests.support.scenario import worked_home

MONDAY = date(2024, 8, 19)


def contents(folder):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "SESSIONS", 1)
    monkeypatch.setattr(os, "environ", dict(os.environ))


def test_the_demo_keeps_to_its_home_and_its_commands_work_as_printed(tmp_path):
    settings = ["DAGSTER_HOME", "LTO_AUDIT", "LTO_DELIVER_TO", "LTO_LANDING"]
    os.environ.update(dict.fromkeys(settings, str(tmp_path / "production")))
    result = CliRunner().invoke(main, ["demo", "--home", "my demo"], catch_exceptions=False)
    assert (result.exit_code, result.stderr) == (0, "")
    assert not (tmp_path / "production").exists()
    assert "simulated" in result.stdout.splitlines()[-1]

    lines = [line.strip() for line in result.stdout.splitlines()]
    page = next(line for line in lines if line.endswith(".html") and not line.startswith("env"))
    assert "CEDAR" in (tmp_path / page).read_text(encoding="utf-8")

    prefix = ["env", *(word for name in settings for word in ("-u", name))]
    commands = [shlex.split(line) for line in lines if line.startswith("env ")]
    assert all(words[: len(prefix)] == prefix for words in commands)
    arguments = {words[len(prefix) + 1]: words[len(prefix) + 1 :] for words in commands}
    assert arguments.pop("ui") == ["ui", "--home", "./my demo"]
    outputs = {name: CliRunner().invoke(main, words) for name, words in arguments.items()}
    assert {name: each.exit_code for name, each in outputs.items()} == dict.fromkeys(
        ["explain", "summary", "status", "verify"], 0
    )
    assert outputs["status"].stdout.count("delivered") == 4
    behind_ns = " ".join(lines).partition(" ns behind")[0].split()[-1]
    assert behind_ns in outputs["explain"].stdout


def test_the_demo_stays_out_of_the_home_that_the_environment_describes(tmp_path):
    os.environ["LTO_DELIVER_TO"] = str(tmp_path / "members")
    result = CliRunner().invoke(main, ["demo"])
    assert result.exit_code == 1
    assert "LTO_DELIVER_TO is set" in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_home_with_real_data_is_refused_untouched(tmp_path):
    root = worked_home(tmp_path).root
    before = contents(root)
    with pytest.raises(LtoError, match="is not the demo's own"):
        write_demo_home(root, MONDAY, 1)
    assert contents(root) == before


def test_a_later_demo_adds_its_days_and_leaves_what_is_there(tmp_path):
    home = write_demo_home(tmp_path, MONDAY, 1)[0].home
    before = contents(tmp_path / "landing") | contents(tmp_path / "reference")
    write_demo_home(tmp_path, MONDAY, 1)
    assert before.items() <= contents(tmp_path).items()

    days = write_demo_home(tmp_path, date(2024, 8, 25), 1)
    assert {day.trade_date for day in days} == {date(2024, 8, 23)}
    owed = [day for day in range(12, 31) if read_reference(home).subscribers("miax", date(2024, 8, day))]
    assert owed == [19, 23]

    for path in ("landing/miax/2024-08-20/events.csv", "reference/members.csv"):
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text("the user's own")
        with pytest.raises(LtoError, match=f"{path} is not the demo's own"):
            write_demo_home(tmp_path, MONDAY, 1)
        (tmp_path / path).unlink()


def test_a_newer_receipt_is_refused(tmp_path):
    (tmp_path / "simulated.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(LtoError, match=r"in format 2, but .* reads up to format 1"):
        write_demo_home(tmp_path, MONDAY, 1)
