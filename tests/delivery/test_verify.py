"""`lto-reports verify`."""

import hashlib
import json
import shutil

import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.delivery import deliver_day
from tests.delivery.days import built, folder

CSV = "emerald_simple_20240812_r2.csv"


def verify(location):
    return CliRunner().invoke(main, ["verify", str(location)])


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    for ref in ("first", "two\nlines"):
        deliver_day(built(home, ref))
    return home / "outbox"


@pytest.fixture
def cedar(delivered, tmp_path):
    """CEDAR's folder, with two revisions, in a copy of the target at `tmp_path`."""
    return shutil.copytree(delivered, tmp_path, dirs_exist_ok=True) / "CEDAR/emerald/2024-08-12"


def test_a_target_a_members_copy_a_day_or_a_manifest(cedar, tmp_path):
    assert verify(tmp_path).stdout == "Checked 14 files in 3 deliveries: all match their manifests.\n"
    for location in (cedar, cedar / "manifest.json", shutil.copytree(tmp_path / "CEDAR", tmp_path / "mine")):
        result = verify(location)
        assert (result.exit_code, result.output) == (
            0,
            "Checked 6 files in 1 delivery: all match their manifests.\n",
        )


def edit(name, old, new):
    return lambda cedar: (cedar / name).write_bytes((cedar / name).read_bytes().replace(old, new))


def swap_in_alders_rows(cedar):
    content = (cedar.parents[2] / "ALDER/emerald/2024-08-12/emerald_simple_20240812_r1.csv").read_bytes()
    (cedar / CSV).write_bytes(content)
    manifest = json.loads((cedar / "manifest.json").read_text())
    manifest["files"][0].update(bytes=len(content), sha256=hashlib.sha256(content).hexdigest())
    (cedar / "manifest.json").write_text(json.dumps(manifest))


FAULTS = {
    f"{CSV}: missing": lambda cedar: (cedar / CSV).unlink(),
    "bytes, but the manifest says": edit(CSV, b"1234", b"12"),
    f"{CSV}: its SHA-256 is not": edit(CSV, b"1234", b"4321"),
    "r1.csv: its SHA-256 is not": edit("emerald_simple_20240812_r1.csv", b"1234", b"4321"),
    "1 rows, but the manifest says 2": edit("manifest.json", b'"rows": 1', b'"rows": 2'),
    "not all of its rows are CEDAR's": swap_in_alders_rows,
    "manifest.json: missing": lambda cedar: (cedar / "manifest.json").unlink(),
    "manifest.json: damaged (Invalid JSON": edit("manifest.json", b"]", b""),
    "manifest.json: damaged (files.0.path": edit("manifest.json", CSV.encode(), b"../../../ALDER/x.csv"),
    "in format 7, but": edit("manifest.json", b'"format_version": 1', b'"format_version": 7'),
    "belongs in CEDAR/emerald/2024-08-12": lambda cedar: cedar.parents[1].rename(cedar.parents[2] / "FIR"),
}


@pytest.mark.parametrize(("message", "damage"), FAULTS.items(), ids=FAULTS)
def test_each_fault_is_named(cedar, tmp_path, message, damage):
    damage(cedar)
    result = verify(tmp_path)
    assert result.exit_code == 1
    assert message in result.stderr
    assert result.stderr.endswith("faults in 1 of 3 deliveries\n")


def test_a_file_in_no_manifest_is_only_a_note(cedar):
    (cedar / "\x1b[2Jnotes.txt").touch()
    result = verify(cedar)
    assert result.exit_code == 0
    assert r"\x1b[2Jnotes.txt: in no manifest" in result.stdout


def test_a_damaged_file_is_only_a_note_once_it_was_sent_again(day):
    deliver_day(day)
    (folder(day, "CEDAR") / "emerald_simple_20240812_r1.csv").write_text("damaged")
    assert verify(folder(day, "CEDAR")).exit_code == 1
    deliver_day(day)
    result = verify(folder(day, "CEDAR"))
    assert (result.exit_code, result.stdout.startswith("Note: ")) == (0, True)


def test_a_place_without_deliveries_does_not_pass(tmp_path):
    result = verify(tmp_path / "mistyped")
    assert (result.exit_code, result.stderr) == (1, f"Error: {tmp_path}/mistyped: no deliveries there\n")
