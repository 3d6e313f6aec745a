"""What makes a delivered day stale, what does not, and what mends it."""

import gzip
import json
import os
import shutil
from dataclasses import replace

import pytest

from lto_reports import pipeline
from lto_reports.delivery import DeliveryError, deliver_day
from lto_reports.delivery.withdrawal import withdraw
from lto_reports.home import Day, Home
from lto_reports.inputs import listing
from lto_reports.inputs.reference import read_reference
from lto_reports.operations.status import Cause, survey_days
from lto_reports.storage import FolderStore
from tests.delivery.days import contents, interrupted
from tests.ops.homes import MONDAY, TUESDAY, append, cli, edit, land, manifest, status, write_reference
from tests.support.scenario import build_reports

SUBSCRIPTIONS = [
    f"{member},emerald,{report},2024-01-02,{MONDAY}"
    for member, report in (
        ("CEDAR", "simple"),
        ("CEDAR", "resting"),
        ("DOGWOOD", "simple"),
        ("ELM", "simple"),
    )
]
RANGE = ("--from", MONDAY, "--to", MONDAY)
CLASSES = "underlying,increments,max_price,min_quote_size"
CEDARS = f"outbox/CEDAR/emerald/{MONDAY}"
CSV = "emerald_simple_20240812_r1.csv"
LOG = f"landing/emerald/{MONDAY}"
MEMBERS, SUBSCRIBED, TERMS = (
    "reference/members.csv",
    "reference/subscriptions.csv",
    "reference/exchanges.toml",
)


def run(day, **options):
    build_reports(day)
    return deliver_day(day, **options)


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    """CEDAR, DOGWOOD and ELM hold a day on which ALDER's order rested, DOGWOOD won and CEDAR lost."""
    write_reference(root := tmp_path_factory.mktemp("delivered") / "home", *SUBSCRIPTIONS)
    land(root)
    run(day_in(root))
    return root


@pytest.fixture
def root(delivered, tmp_path):
    return shutil.copytree(delivered, tmp_path / "home")


def day_in(root):
    return Day(Home.open(root), "emerald", MONDAY)


def assessment(root):
    home = Home.open(root)
    survey = survey_days(home, read_reference(home), [("emerald", MONDAY)])
    assert survey.errors == []
    return survey.assessments[0]


def move_cedars_mpid(root, to="ELM,CED1,G2"):
    edit(root / MEMBERS, "CEDAR,CED1,", f"CEDAR,CED2,,,\n{to}")


def reverse_rows(path):
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *reversed(rows), ""]))


def edit_manifest(folder, change):
    listed = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(listed | change(listed)))


MISHAPS = {
    "the members table has changed the owner of CED1 (CEDAR, ELM)": move_cedars_mpid,
    "affiliations have changed (CEDAR)": lambda root: edit(root / MEMBERS, "CEDAR,CED1,", "CEDAR,CED1,G1"),
    "the resting report is not owed any more (CEDAR)": lambda root: edit(
        root / SUBSCRIBED, f"{SUBSCRIPTIONS[1]}\n", ""
    ),
    "the day is not owed any more (ELM)": lambda root: edit(root / SUBSCRIBED, f"{SUBSCRIPTIONS[3]}\n", ""),
    "the classes table now has other quote limits for XYZ (CEDAR, DOGWOOD, ELM)": lambda root: append(
        root / "reference/classes.csv", CLASSES, "XYZ,nickel,,"
    ),
    "the window of the resting report has changed (CEDAR)": lambda root: append(
        root / TERMS, "[emerald]", "resting = [{ from = 2024-08-01, window_ns = 200_000, after_ns = 5 }]"
    ),
    "the exchange's terms have changed (CEDAR, DOGWOOD, ELM)": lambda root: append(
        root / TERMS, "[emerald]", 'clock = [{ from = 2024-08-01, resting_time = "network" }]'
    ),
    "the mapping has changed (CEDAR, DOGWOOD, ELM)": lambda root: append(
        root / "reference/mapping.emerald.toml", "[events.codes.mpid]", 'CED1 = "ELM1"'
    ),
    "the landed log was replaced (CEDAR, DOGWOOD, ELM)": lambda root: land(root, size=6),
}
LOSSES = {
    "its folder": lambda folder: shutil.rmtree(folder),
    "its manifest": lambda folder: (folder / "manifest.json").unlink(),
    "a file": lambda folder: (folder / CSV).unlink(),
    "half a manifest": lambda folder: (folder / "manifest.json").write_text("{"),
    "a digit": lambda folder: edit(folder / CSV, "1234", "4321"),
    "a digit, and then the manifest touched": lambda folder: (
        edit(folder / CSV, "1234", "4321"),
        os.utime(folder / "manifest.json", (2e9, 2e9)),
    ),
    "a report cut out of the manifest": lambda folder: edit_manifest(
        folder, lambda listed: {"files": [file for file in listed["files"] if file["report"] != "resting"]}
    ),
    "the manifest's word on what is missing": lambda folder: edit_manifest(
        folder, lambda _: {"partial": True}
    ),
    "the manifest's revision": lambda folder: edit_manifest(folder, lambda _: {"revision": 7}),
    "a remark in the manifest": lambda folder: edit_manifest(folder, lambda _: {"remark": "ask BIRCH"}),
    "a later revision that was abandoned": lambda folder: shutil.copy(
        folder / "manifest.json", folder / "manifest_r1.json"
    ),
}
HARMLESS = {
    "row order": lambda root: (reverse_rows(root / MEMBERS), reverse_rows(root / SUBSCRIBED)),
    "a later move": lambda root: edit(root / MEMBERS, "CED1,,,", f"CED1,,,{MONDAY}\nELM,CED1,G2,{TUESDAY},"),
    "an MPID that sent nothing": lambda root: append(root / MEMBERS, "CEDAR,CED7,,,", "HAZEL,HZL1,G2,,"),
    "a group's name": lambda root: edit(root / MEMBERS, "G1", "Group 1"),
    "a later subscription": lambda root: append(root / SUBSCRIBED, f"FIR,emerald,simple,{TUESDAY},"),
    "another class": lambda root: append(root / "reference/classes.csv", CLASSES, "NEW,nickel,,"),
    "a class's defaults": lambda root: append(root / "reference/classes.csv", CLASSES, "XYZ,penny_all,,1"),
    "other terms": lambda root: append(
        root / TERMS,
        "emerald.simple = [{ from = 2024-08-13, window_ns = 5 }]",
        "emerald.complex = [{ from = 2024-08-01, window_ns = 5 }]",
        "pearl.simple = [{ from = 2024-08-01, window_ns = 5 }]",
    ),
    "other mappings": lambda root: (
        append(root / "reference/mapping.toml", "# None yet."),
        append(root / "reference/mapping.pearl.toml", "events.price_decimals = 2"),
    ),
    "the same log again": land,
    "no marker": lambda root: (root / LOG / "_SUCCESS").unlink(),
    "an archived log": lambda root: shutil.rmtree(root / LOG),
    "no warehouse": lambda root: shutil.rmtree(root / "warehouse"),
    "a trial elsewhere": lambda root: run(replace(day_in(root), home=Home.open(root, root.parent / "trial"))),
}


@pytest.mark.quick
@pytest.mark.parametrize("reason", MISHAPS)
def test_a_change_that_can_touch_the_day_makes_it_stale_until_it_is_run(root, reason):
    MISHAPS[reason](root)
    assert assessment(root).why_stale == reason
    run(day_in(root))
    assert not assessment(root).causes


@pytest.mark.quick
@pytest.mark.parametrize("loss", LOSSES)
def test_so_does_a_loss_at_the_target(root, loss):
    LOSSES[loss](root / CEDARS)
    assert (assessment(root).why_stale, assessment(root).unserved) == (f"{Cause.FILES} (CEDAR)", [])
    deliver_day(day_in(root))
    assert not assessment(root).troubles
    assert (manifest(root)["partial"], len(manifest(root)["files"]), "remark" in manifest(root)) == (
        False,
        5,
        False,
    )


@pytest.mark.quick
@pytest.mark.parametrize("change", HARMLESS)
def test_a_change_that_cannot_touch_it_does_not(root, change):
    HARMLESS[change](root)
    assert (assessment(root).troubles, assessment(root).unserved) == (set(), [])


def test_nor_does_copying_the_home_or_undoing_a_mistake(root):
    copied = shutil.copytree(root, root.parent / "copy", copy_function=shutil.copy)
    assert not assessment(copied).causes
    members = (root / MEMBERS).read_text()
    move_cedars_mpid(root)
    (root / MEMBERS).write_text(members)
    assert not assessment(root).causes


def test_a_large_log_that_is_written_again_is_stale_until_a_run_finds_nothing_to_change(root, monkeypatch):
    monkeypatch.setattr(listing, "MOST_BYTES_COMPARED", 100)
    os.utime(root / LOG / "_SUCCESS", (0, 0))
    assert not assessment(root).causes
    land(root)
    assert assessment(root).causes == {Cause.LOG}
    assert "unchanged" in cli("backfill", root, *RANGE).stdout
    assert (status(root)["ok"], manifest(root)["revision"]) == (True, 1)


def test_a_killed_runs_revision_is_found_though_the_mistake_behind_it_was_undone(root):
    def crash():
        raise KeyboardInterrupt

    members = (root / MEMBERS).read_text()
    move_cedars_mpid(root)
    build_reports(day := day_in(root))
    with pytest.raises(KeyboardInterrupt):
        deliver_day(interrupted(day, "discard_unfinished", str(MONDAY), crash))
    (root / MEMBERS).write_text(members)
    assert assessment(root).why_stale.startswith("the members table has changed the owner of CED1 (CEDAR")


def test_files_that_no_audit_record_knows_are_stale(root):
    (record,) = (path for path in (root / "audit/emerald").rglob("*.json") if "begun" not in path.name)
    record.write_text("{")
    assert assessment(root).causes == {Cause.UNKNOWN}
    assert cli("backfill", root, *RANGE).exit_code == 0
    assert status(root)["ok"]
    assert str(record) in status(root)["days"][0]["warnings"][0]


def test_status_names_the_files_that_went_to_the_wrong_member_for_as_long_as_they_are_there(root):
    move_cedars_mpid(root)
    report = status(root)
    (day,) = report["days"]
    assert (report["ok"], day["state"]) == (False, "stale")
    names = [CSV, "emerald_simple_20240812_r1.parquet", "emerald_summary_20240812_r1.html"]
    warning = f"CEDAR can still read rows of CED1, which it did not own on that date, in {root / CEDARS}: "
    warning += ", ".join(names)
    assert day["warnings"] == [warning]
    assert f"backfill --from {MONDAY} --to {MONDAY} --exchange emerald " in cli("status", root).stdout

    mended = cli("backfill", root, *RANGE)
    assert (mended.exit_code, warning in mended.stderr) == (0, True)
    assert [manifest(root, member=each)["revision"] for each in ("CEDAR", "DOGWOOD", "ELM")] == [2, 1, 2]
    assert (status(root)["ok"], status(root)["days"][0]["warnings"]) == (False, [warning])
    assert "To run: 0" in cli("backfill", root, *RANGE).stdout
    taken_back = ("--exchange", "emerald", "--date", MONDAY, "--member", "CEDAR", "--revision", 1)
    assert cli("withdraw", root, *taken_back, "--reason", "Wrong MPID").exit_code == 0
    assert (status(root)["ok"], status(root)["days"][0]["warnings"]) == (True, [])


def copy_dogwoods(pattern, to):
    def copy(root):
        (source,) = (root / f"outbox/DOGWOOD/emerald/{MONDAY}").glob(pattern)
        (root / "outbox" / to).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, root / "outbox" / to)
        return root / "outbox" / to

    return copy


def leave(to, content):
    def write(root):
        (root / "outbox" / to).write_bytes(content)
        return root / "outbox" / to

    return write


DAY = f"emerald/{MONDAY}"
FOREIGN_FILES = {
    "a CSV under a name of its own": copy_dogwoods("*.csv", f"CEDAR/{DAY}/copy.csv"),
    "one named as a report that it does not take": copy_dogwoods(
        "*.csv", f"CEDAR/{DAY}/emerald_complex_20240812_r1.csv"
    ),
    "Parquet under a hidden name": copy_dogwoods("*.parquet", f"CEDAR/{DAY}/.cache"),
    "a page in a subfolder": copy_dogwoods("*.html", f"CEDAR/{DAY}/old/page.html"),
    "a manifest": copy_dogwoods("*.json", f"CEDAR/{DAY}/manifest.bak"),
    "with a member that does not subscribe": copy_dogwoods("*.csv", f"FIR/{DAY}/{CSV}"),
    "on a day with no record": copy_dogwoods("*.csv", f"CEDAR/emerald/2023-01-03/{CSV}"),
    "in no day's folder": copy_dogwoods("*.csv", f"CEDAR/{CSV}"),
    "in a copy of the other's folder": copy_dogwoods("*.csv", f"CEDAR/DOGWOOD/{DAY}/{CSV}"),
    "with a firm that is not a member any more": copy_dogwoods("*.csv", f"OAK/{DAY}/{CSV}"),
    "a replaced manifest that names another": leave(
        f"CEDAR/{DAY}/manifest_r0.json", b'{"member_id": "CEDAR", "reason": "BRC1 did it"}'
    ),
    "a note that names another": leave(f"CEDAR/{DAY}/note.txt", b"Also sent to Dogwood."),
    "an archive": leave("CEDAR/emerald/all.gz", gzip.compress(b"anything")),
}


@pytest.mark.parametrize("kind", FOREIGN_FILES)
def test_nothing_is_ok_while_a_member_can_read_a_file_that_is_not_its_own(root, kind):
    path = FOREIGN_FILES[kind](root)
    assert (status(root)["ok"], path.name in cli("status", root).stdout) == (False, True)
    assert cli("run", root, "--date", MONDAY).exit_code == 0
    assert not status(root)["ok"]
    path.unlink()
    assert status(root)["ok"]


def test_nor_while_one_stands_in_place_of_a_replaced_revisions(root):
    land(root, size=6)
    run(day_in(root))
    copy_dogwoods("*r1.csv", f"CEDAR/{DAY}/{CSV}")(root)
    assert assessment(root).exposed == [
        f"CEDAR can read files that are not its own, in {root / CEDARS}: {CSV} (of DOGWOOD)"
    ]


@pytest.mark.quick
@pytest.mark.parametrize("mpid", ["ELM1", "FIR1", "ZZZ9"])
def test_nor_while_it_has_an_order_that_a_corrected_log_gives_to_another_firm(root, mpid):
    edit(root / LOG / "events.csv", "CED1", mpid)
    record = run(day_in(root), unattended=True)
    (line,) = assessment(root).exposed
    assert line.startswith(f"CEDAR can still read rows of {mpid}")
    assert (CSV in line, line in record.warnings) == (True, True)
    withdraw(day_in(root), "CEDAR", "Not its order", revisions=[1])
    assert not assessment(root).troubles


@pytest.mark.parametrize("moved", ["the target", "the files"])
def test_moving_misdelivered_files_hides_nothing(root, moved):
    run(replace(day_in(root), home=Home.open(root, first := root.parent / "first")))
    move_cedars_mpid(root)
    if moved == "the files":
        run(replace(day_in(root), home=Home.open(root, first)))
        for path in (first / "CEDAR" / DAY).glob("*_r1.*"):
            path.rename(first / "CEDAR" / path.name)
    target = first if moved == "the files" else first.rename(root.parent / "second")
    assert cli("run", root, "--date", MONDAY, "--deliver-to", target).exit_code == 0
    assert f"{CSV} (of CED1)" in cli("status", root, "--deliver-to", target).stdout


def test_a_members_own_files_and_a_plain_note_are_no_alarm(root):
    shutil.copytree(root / CEDARS, root / "outbox/CEDAR/copy")
    shutil.copy(root / CEDARS / CSV, root / CEDARS / "emerald_simple_20240812_r2.csv")
    (root / "outbox/CEDAR/README.txt").write_text("CEDAR's reports come at about one o'clock.")
    assert status(root)["ok"]


def test_a_stale_day_is_shown_however_old_it_is(root):
    append(root / SUBSCRIBED, f"FIR,emerald,simple,{TUESDAY},2024-09-30")
    for day in range(1, 31):
        (root / f"landing/emerald/2024-09-{day:02}").mkdir()
    assert str(MONDAY) not in json.dumps(status(root))
    land(root, size=6)
    report = status(root)
    assert (report["ok"], len(report["days"]), report["days"][0]["state"]) == (False, 11, "stale")


@pytest.mark.parametrize("command", [("backfill", *RANGE), ("run", "--date", MONDAY)], ids=lambda c: c[0])
@pytest.mark.parametrize("is_closed", [False, True])
def test_a_day_that_turns_out_to_be_owed_to_nobody_is_cleared_without_its_log(root, command, is_closed):
    if is_closed:
        append(root / TERMS, f"emerald.closures = [{{ date = {MONDAY} }}]")
    else:
        edit(root / SUBSCRIBED, f",{MONDAY}", ",2024-08-09")
    shutil.rmtree(root / LOG)
    assert [day["state"] for day in status(root)["days"]] == ["stale"]
    result = cli(command[0], root, *command[1:])
    assert result.exit_code == 0
    assert "earlier deliveries stay readable: CEDAR, DOGWOOD, ELM" in result.stderr
    assert (status(root)["ok"], status(root)["days"]) == (True, [])


def test_a_partial_day_is_mended_without_waiting_for_its_log(root):
    land(root, damaged=True)
    cli("run", root, "--date", MONDAY, "--quarantine")
    edit(root / MEMBERS, "CEDAR,CED1,", "CEDAR,CED1,G1")
    assert cli("backfill", root, *RANGE).exit_code == 0
    assert [day["state"] for day in status(root)["days"]] == ["partial"]


def test_a_log_replaced_during_its_first_run_fails_the_command(tmp_path, monkeypatch):
    write_reference(root := tmp_path / "home", *SUBSCRIPTIONS)
    land(root)
    snapshot_markets = pipeline.snapshot_markets
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "snapshot_markets", lambda day: land(root, size=6) and snapshot_markets(day))
        result = cli("run", root, "--date", MONDAY)
    assert (result.exit_code, "stale already: the landed log was replaced" in result.stderr) == (1, True)
    assert [day["state"] for day in status(root)["days"]] == ["stale"]


def test_status_prints_its_table_when_the_target_cannot_be_read(root):
    shutil.rmtree(root / "outbox")
    (root / "outbox").touch()
    result = cli("status", root)
    assert "delivered" in result.stdout
    assert "the target cannot be read" in result.stderr
    assert status(root)["ok"] is False
    assert cli("backfill", root, *RANGE).exit_code == 1


def test_a_bucket_that_is_down_is_waited_for_once(root, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    report = status(
        root, "--deliver-to", "s3://bucket"
    )  # conftest.py's endpoint is a closed port on loopback
    assert (report["ok"], len(report["days"]), len(report["errors"])) == (False, 1, 1)


def test_a_day_that_is_as_it_was_left_costs_one_audit_record_and_no_other_file(root, monkeypatch):
    home, places = Home.open(root), []
    reference = read_reference(home)
    for name in ("read", "open"):
        method = getattr(FolderStore, name)
        monkeypatch.setattr(
            FolderStore, name, lambda store, key, m=method: places.append(store.locate(key)) or m(store, key)
        )
    survey_days(home, reference, [("emerald", MONDAY)])
    assert [place.split("/")[-4] for place in places if "mapping" not in place] == ["audit"]


def test_on_s3(root, s3_bucket, monkeypatch):
    (
        monkeypatch.setenv("LTO_DELIVER_TO", f"{s3_bucket}/out"),
        monkeypatch.setenv("LTO_AUDIT", f"{s3_bucket}/audit"),
    )
    deliver_day(day := day_in(root))
    assert (assessment(root).causes, assessment(root).unserved) == (set(), [])
    day.outbox_of("CEDAR").delete(CSV)
    assert assessment(root).causes == {Cause.FILES}
    assert cli("backfill", root, *RANGE).exit_code == 0
    assert status(root)["ok"]


class TestUnattendedRuns:
    @pytest.mark.parametrize("reason", [reason for reason in MISHAPS if "log" not in reason])
    def test_a_new_subscriber_gets_its_files_and_nobody_elses_change(self, root, reason):
        before = contents(day_in(root).home.outbox)
        MISHAPS[reason](root)
        append(root / SUBSCRIBED, f"FIR,emerald,simple,{MONDAY},")
        run(day_in(root), unattended=True)
        after = contents(day_in(root).home.outbox)
        assert {key: content for key, content in after.items() if not key.startswith("FIR/")} == before
        assert manifest(root, member="FIR")["revision"] == 1

        is_stale = bool(assessment(root).causes)
        record = run(day_in(root))
        assert is_stale == (record.restated or "not owed" in reason)

    def test_a_corrected_log_restates_only_those_whose_reference_data_is_unchanged(self, root):
        edit(root / MEMBERS, "CEDAR,CED1,", "CEDAR,CED1,G1")
        edit(root / LOG / "events.csv", "1.25", "1.24")
        assert run(day_in(root), unattended=True).withheld == ["CEDAR"]
        assert manifest(root, member="DOGWOOD")["reason"] == "The exchange corrected its log of this day."
        assert manifest(root)["revision"] == 1
        assert assessment(root).why_stale == f"{Cause.LOG} (CEDAR); affiliations have changed (CEDAR)"

    def test_an_added_report_is_a_revision_that_says_so(self, root):
        append(root / SUBSCRIBED, f"ELM,emerald,resting,{MONDAY},")
        run(day_in(root), unattended=True)
        assert manifest(root, member="ELM")["reason"] == "A report was added to your subscription."

    def test_a_new_subscriber_is_not_sent_rows_that_went_to_another_member(self, root):
        move_cedars_mpid(root, to="GINKGO,CED1,")
        append(root / SUBSCRIBED, f"GINKGO,emerald,simple,{MONDAY},")
        assert run(day_in(root), unattended=True).withheld == ["CEDAR", "GINKGO"]
        assert manifest(root, member="GINKGO") is None

    def test_other_rows_from_the_same_inputs_wait_for_the_operator_too(self, root, monkeypatch):
        delivered = pipeline.as_delivered
        monkeypatch.setattr(pipeline, "as_delivered", lambda *given: delivered(*given).reverse())
        assert run(day_in(root), unattended=True).withheld == ["CEDAR", "DOGWOOD"]
        assert "perhaps after an upgrade" in assessment(root).why_stale

    def test_a_failure_is_still_a_failure(self, root):
        shutil.rmtree(root / "outbox" / "ELM")
        (root / "outbox" / "ELM").touch()
        with pytest.raises(DeliveryError, match="ELM"):
            run(day_in(root), unattended=True)
