"""Seeing a restatement before it is sent, and afterwards."""

import csv
import io
import json
import re
import shutil

import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.delivery import deliver_day
from lto_reports.delivery.preview import preview_delivery
from lto_reports.delivery.request import Request
from lto_reports.storage import open_store
from tests.delivery.days import SUBSCRIPTIONS, built, folder, outcomes, tamper
from tests.inputs.days import WorkedDay
from tests.ops.homes import MONDAY, TUESDAY, WEDNESDAY, cli, edit, land, manifest, write_reference

DAY = ("--exchange", "emerald", "--date", MONDAY)
RANGE = ("--exchange", "emerald", "--from", MONDAY, "--to", WEDNESDAY)


def stored(root):
    """Every file outside the Dagster instance, with its time."""
    paths = (path for path in root.rglob("*") if path.is_file() and root / "dagster" not in path.parents)
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}


def dry_run(command, root, *arguments):
    before = stored(root)
    result = cli(command, root, *arguments, "--dry-run")
    assert stored(root) == before
    assert not list(root.glob("warehouse/.dry-run*"))
    return result


def table(result):
    return [
        re.split(r"\s{2,}", line.strip()) for line in result.stdout.splitlines() if line.startswith(" 2024")
    ]


def diff(*arguments):
    return CliRunner().invoke(main, ["diff", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def corrected(root):
    """CEDAR's folder, in which revision 2 has mended its two orders' sizes."""
    land(root)
    cli("run", root, *DAY)
    land(root, size=6)
    cli("run", root, *DAY, "--reason", "sizes")
    return root / "outbox" / "CEDAR" / "emerald" / str(MONDAY)


def test_it_names_the_members_and_counts_the_rows_that_the_run_then_sends(root, instance):
    land(root)
    first = dry_run("run", root, *DAY)
    assert [str(MONDAY), "emerald", "CEDAR", "first delivery", "simple", "2", "0", "0"] in table(first)
    assert instance.get_runs() == []
    cli("run", root, *DAY)
    assert "would make 0 new revisions and 0 first" in dry_run("run", root, *DAY).stdout

    land(root, size=6)
    result = dry_run("run", root, *DAY, "--reason", "DOGWOOD asked")
    assert (result.exit_code, table(result)) == (
        0,
        [[str(MONDAY), "emerald", "CEDAR", "new revision (r2)", "simple", "0", "0", "2"]],
    )
    assert "CEDAR: the reason is left out of the manifest" in result.stdout
    cli("run", root, *DAY)
    assert (manifest(root)["revision"], manifest(root, member="DOGWOOD")["revision"]) == (2, 1)


def test_a_backfill_goes_on_past_a_day_that_would_fail(root):
    land(root)
    cli("run", root, *DAY)
    edit(root / "reference" / "members.csv", "CEDAR,CED1,", "CEDAR,CED2,\nGINKGO,CED1,")
    land(root, TUESDAY, damaged=True)
    result = dry_run("backfill", root, *RANGE)
    assert table(result) == [
        [str(MONDAY), "emerald", "CEDAR", "new revision (r2)", "simple", "0", "2", "0"],
        [str(MONDAY), "emerald", "GINKGO", "new revision (r2)", "simple", "2", "0", "0"],
    ]
    assert result.exit_code == 1
    for told in ("CEDAR can still read rows of CED1", "column qty", "no events have landed", "2 of 3 days"):
        assert told in result.stderr


def test_holds_and_quarantines_are_as_in_a_run_and_are_not_remembered(root, tmp_path):
    WorkedDay(root).set("events", 38, order_id="27", type="limit")
    assert dry_run("run", root, *DAY, "--accept", "id_taken").exit_code == 0
    held = dry_run("run", root, *DAY)
    assert (held.exit_code, "--accept id_taken" in held.stderr) == (1, True)

    land(other := tmp_path / "other", damaged=True)
    assert "FIR, GINKGO: it would leave out ABC" in dry_run("run", other, *DAY, "--quarantine").stdout


def test_a_day_that_is_no_longer_owed_is_not_put_on_record(root):
    write_reference(root, f"CEDAR,emerald,simple,{MONDAY},{MONDAY}")
    land(root)
    cli("run", root, *DAY)
    edit(root / "reference" / "subscriptions.csv", "2024-08-12,2024-08-12", "2024-08-01,2024-08-01")
    for command, arguments in (("run", DAY), ("backfill", RANGE)):
        assert "no longer owed to anybody" in dry_run(command, root, *arguments).stdout


def remove(name):
    return lambda day: next(folder(day, "CEDAR").glob(name)).unlink()


def spoil(name):
    return lambda day: next(folder(day, "CEDAR").glob(name)).write_text("x")


MISHAPS = {
    "nothing": lambda day: None,
    "a file is gone": remove("*.csv"),
    "a file is damaged": spoil("*.parquet"),
    "the manifest is gone": remove("manifest.json"),
    "the manifest is damaged": spoil("manifest.json"),
    "the folder is gone": lambda day: shutil.rmtree(folder(day, "CEDAR")),
}


@pytest.mark.parametrize("cedar_ref", ["l", "corrected"])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_it_foretells_each_outcome_and_revision_whatever_is_at_the_target(root, mishap, cedar_ref):
    deliver_day(day := built(root))
    MISHAPS[mishap](day)
    day = built(root, cedar_ref, SUBSCRIPTIONS | {("ELM", "resting")})
    assert outcomes(preview_delivery(day, Request())) == outcomes(deliver_day(day))


def test_a_member_that_the_gate_would_stop_is_named(root):
    tamper(day := built(root), "CEDAR", lambda _, alders: alders)
    assert outcomes(preview_delivery(day, Request()))["CEDAR"] == ("failed", None)


def test_a_member_sees_the_cells_from_a_copy_of_its_csv_files_alone(root, corrected, tmp_path):
    copy = shutil.copytree(corrected, tmp_path / "fetched", ignore=shutil.ignore_patterns("*.parquet"))
    shutil.rmtree(root)
    lines = diff(copy).stdout.splitlines()
    assert lines[0] == f"CEDAR emerald {MONDAY}: from revision 1 to revision 2"
    assert lines[1].endswith("UTC: sizes")
    assert "simple: 0 added, 0 removed, 2 changed" in lines
    assert lines.count("    response_size: 5 -> 6") == 2

    (day,) = json.loads(diff(copy, "--revisions", 2, 1, "--json").stdout)["days"]
    assert [row["cells"] for row in day["reports"]["simple"]["rows"]] == 2 * [
        {"response_size": {"old": "6", "new": "5"}}
    ]
    files = sorted(copy.glob("*simple*.csv"))
    assert list(json.loads(diff(files[0], copy, "--json").stdout)["days"][0]["reports"]) == ["simple"]
    cells = list(csv.DictReader(io.StringIO(diff(*files, "--csv").stdout)))
    assert [(cell["report"], cell["column"], cell["new"]) for cell in cells] == 2 * [
        ("simple", "response_size", "6")
    ]


def test_two_trees_are_compared_day_by_day(root, corrected):
    land(root, TUESDAY)
    cli("backfill", root, *RANGE[:-1], TUESDAY, "--deliver-to", root / "trial")
    shown = diff(root / "outbox" / "CEDAR", root / "trial" / "CEDAR").stdout
    assert "from revision 2 to revision 1\nsimple: the same" in shown
    assert f"{TUESDAY}: from no files to revision 1\nsimple: 2 added" in shown


def test_what_cannot_be_compared_is_refused(root, corrected):
    dogwood = root / "outbox" / "DOGWOOD" / "emerald" / str(MONDAY)
    for arguments, cause in [
        ([dogwood], "has revision 1 alone"),
        ([corrected, "--revisions", 1, 3], "has no revision 3, only 1, 2"),
        ([corrected / "manifest_r1.json"], "or a second path"),
        ([root / "none"], "no such folder"),
        ([*corrected.glob("*simple*r1.csv"), *corrected.glob("*resting*r2.csv")], "no report in common"),
        ([corrected.parent], "give one day's folder"),
        ([corrected, dogwood], "both 'CEDAR' and 'DOGWOOD'"),
    ]:
        result = diff(*arguments)
        assert (result.exit_code, result.stdout, cause in result.stderr) == (1, "", True)
    next(corrected.glob("*simple*r1.parquet")).write_text("x")
    assert "not the file that its manifest lists" in diff(corrected).stderr


def test_all_of_it_works_with_the_warehouse_and_the_target_on_s3(root, s3_bucket, monkeypatch):
    for name, prefix in {"WAREHOUSE": "warehouse", "AUDIT": "audit", "DELIVER_TO": "out"}.items():
        monkeypatch.setenv(f"LTO_{name}", f"{s3_bucket}/{prefix}")
    land(root)
    cli("run", root, *DAY)
    land(root, size=6)
    before = open_store(s3_bucket).files()
    assert table(dry_run("run", root, *DAY))[0][-3:] == ["0", "0", "2"]
    assert open_store(s3_bucket).files() == before

    cli("run", root, *DAY)
    assert "response_size: 5 -> 6" in diff(f"{s3_bucket}/out/CEDAR/emerald/{MONDAY}").stdout
    trail = json.loads(cli("audit", root, "--member", "CEDAR", "--json").stdout)
    assert [each["revision"] for each in trail["revisions"]] == [1, 2]
    assert cli("prune", root, "--keep-days", 1).exit_code == 0
    assert open_store(f"{s3_bucket}/warehouse").files() == []
