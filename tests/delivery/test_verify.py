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


def change_manifest(change):
    def damage(cedar):
        manifest = json.loads((cedar / "manifest.json").read_text())
        (cedar / "manifest.json").write_text(json.dumps(manifest | change(manifest)))

    return damage


FAULTS = {
    "does not list the page, and a CSV": change_manifest(lambda listed: {"files": listed["files"][1:]}),
    "do not give its content_sha256": change_manifest(
        lambda _: {"partial": True, "missing_underlyings": ["Q"]}
    ),
    "`partial` does not agree": change_manifest(lambda _: {"partial": True}),
    "is not of its day and revision": change_manifest(lambda _: {"revision": 5}),
    "copy.csv: belongs to ALDER": lambda cedar: shutil.copy(
        cedar.parents[2] / "ALDER/emerald/2024-08-12/emerald_simple_20240812_r1.csv", cedar / "copy.csv"
    ),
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


@pytest.mark.parametrize("put_back", [shutil.copy, shutil.move])
def test_a_manifest_that_was_rolled_back_is_a_fault_and_is_not_exported(cedar, tmp_path, put_back):
    put_back(cedar / "manifest_r1.json", cedar / "manifest.json")
    exports = (
        CliRunner().invoke(main, ["export", str(path), "--to", tmp_path / "out"])
        for path in (cedar, cedar / "manifest.json")
    )
    for result in (verify(cedar), *exports):
        assert (result.exit_code, "manifest.json: older than the files beside it" in result.stderr) == (
            1,
            True,
        )


@pytest.mark.parametrize("are_files_deleted", [False, True])
def test_a_report_that_was_cut_out_is_a_fault(cedar, tmp_path, are_files_deleted):
    alder = tmp_path / "ALDER/emerald/2024-08-12"
    change_manifest(lambda listed: {"files": [f for f in listed["files"] if f["report"] != "resting"]})(alder)
    for path in alder.glob("*resting*") if are_files_deleted else ():
        path.unlink()
    result = verify(alder)
    assert (result.exit_code, "has been altered" in result.stderr) == (1, True)


@pytest.mark.parametrize("to", ["ALDER/emerald/2024-08-12", "emerald/old", "pearl/2024-08-12"])
@pytest.mark.parametrize("name", ["CEDAR", "mine"])
def test_another_members_day_among_its_own_is_a_fault(cedar, tmp_path, name, to):
    folder = (tmp_path / "CEDAR").rename(tmp_path / name)
    shutil.copytree(tmp_path / "ALDER/emerald/2024-08-12", folder / to)
    for location in (folder, tmp_path):
        result = verify(location)
        assert (result.exit_code, "but is among the files of" in result.stderr) == (1, True)


def test_so_is_its_file_outside_any_delivery(cedar, tmp_path):
    shutil.copy(next(tmp_path.glob("ALDER/*/*/*.html")), tmp_path / "CEDAR/page.html")
    result = verify(tmp_path / "CEDAR")
    assert (result.exit_code, "page.html: belongs to ALDER" in result.stderr) == (1, True)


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
