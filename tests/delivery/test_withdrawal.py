"""`lto-reports withdraw`, and what everything else then says of the day."""

import json
import shutil
from datetime import UTC, datetime
from itertools import count

import polars as pl
import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.delivery import Launch, deliver_day
from lto_reports.delivery.withdrawal import withdraw
from lto_reports.errors import LtoError
from lto_reports.inputs.reference import read_reference
from lto_reports.operations.explain import explain
from lto_reports.operations.status import Cause, survey_days
from tests.delivery.days import (
    SUBSCRIPTIONS,
    Watched,
    built,
    cedar_refs,
    contents,
    folder,
    interrupted,
    outcomes,
    with_areas,
)
from tests.ops.homes import cli, edit, status

DAY = ("--exchange", "emerald", "--date", "2024-08-12")
RANGE = ("--from", "2024-08-12", "--to", "2024-08-12")


@pytest.fixture
def day(day):
    """CEDAR has two revisions."""
    deliver_day(day)
    deliver_day(built(day.home.root, "second"))
    return day


def take_back(day, *options, member="CEDAR", reason="Sent by mistake"):
    return cli("withdraw", day.home.root, *DAY, "--member", member, "--reason", reason, *options)


def cedars_manifest(day):
    return json.loads(day.outbox_of("CEDAR").read("manifest.json"))


def troubles(day):
    survey = survey_days(day.home, read_reference(day.home), [(day.exchange, day.trade_date)])
    return survey.assessments[0].troubles


def as_member(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_a_whole_day_leaves_only_a_manifest_that_says_so_and_the_audit_has_a_copy(day, monkeypatch):
    monkeypatch.setenv("LTO_OPERATOR", "night desk")
    before, others = contents(day.outbox_of("CEDAR")), contents(day.home.outbox / "ALDER")
    assert take_back(day, member="cedar").exit_code == 0
    manifest = cedars_manifest(day)
    assert list(contents(day.outbox_of("CEDAR"))) == ["manifest.json"]
    assert [manifest[name] for name in ("revision", "withdrawn", "reason", "files")] == [
        3,
        True,
        "Sent by mistake",
        [],
    ]
    assert contents(day.home.outbox / "ALDER") == others

    trail = json.loads(cli("audit", day.home.root, "--json", "--member", "CEDAR").stdout)
    (record,) = trail["withdrawals"]
    assert (record["launched_by"], record["reason"], record["revisions"]) == (
        "night desk",
        "Sent by mistake",
        [1, 2],
    )
    assert [each["withdrawn_at"] for each in trail["revisions"]] == [record["withdrawn_at"]] * 2
    assert contents(with_areas(day, audit=record["copies"]).home.audit) == before
    assert "(CEDAR): the whole day withdrawn on" in cli("audit", day.home.root).stdout
    assert (
        pl.read_csv(cli("audit", day.home.root, "--withdrawals", "--csv").stdout.encode())["member_id"].item()
        == "CEDAR"
    )
    billed = json.loads(cli("audit", day.home.root, "--subscribers", "--json", *RANGE).stdout)["subscribers"]
    assert {line["member_id"] for line in billed if not line["days_delivered"]} == {"CEDAR"}

    everything = contents(day.home.outbox), contents(day.home.audit)
    assert take_back(day).stdout.startswith("Nothing to do")
    assert (contents(day.home.outbox), contents(day.home.audit)) == everything


def test_a_replaced_revision_goes_and_the_current_one_cannot_be_named(day):
    for revision, cause in ((2, "current one; replace it"), (3, "no revision 3")):
        result = take_back(day, "--revision", 1, "--revision", revision)
        assert (result.exit_code, cause in result.stderr) == (1, True)
    assert cedar_refs(day.home.outbox) == {1: "l", 2: "second"}
    assert take_back(day, "--revision", 1).exit_code == 0
    assert [name for name in contents(day.outbox_of("CEDAR")) if "r1" in name] == []
    assert (cedar_refs(day.home.outbox), troubles(day)) == ({2: "second"}, set())
    assert as_member("verify", folder(day, "CEDAR")).exit_code == 0
    assert outcomes(deliver_day(day))["CEDAR"] == ("unchanged", 2)


def test_a_dry_run_lists_the_files_says_what_is_withheld_and_changes_nothing(day):
    before = contents(day.home.outbox), contents(day.home.audit)
    result = take_back(day, "--dry-run", reason="These are BIRCH's rows")
    assert all(name in result.stdout for name in contents(day.outbox_of("CEDAR")))
    assert ("(BIRCH)" in result.stderr, "BIRCH" in result.stdout) == (True, False)
    assert (contents(day.home.outbox), contents(day.home.audit)) == before


@pytest.mark.parametrize("member", ["FIR", "../ALDER", "CEDAR/emerald", ""])
def test_a_member_that_was_sent_nothing_is_refused(day, member):
    before = contents(day.home.outbox)
    assert (take_back(day, member=member).exit_code, contents(day.home.outbox)) == (1, before)


def test_it_works_with_no_log_no_warehouse_and_a_broken_members_table(day):
    for area in ("landing", "warehouse"):
        shutil.rmtree(day.home.root / area)
    (day.home.root / "reference/members.csv").write_text("broken")
    assert take_back(day, reason="These are HAZEL's rows").exit_code == 0
    assert cedars_manifest(day)["reason"] == "The exchange withdrew this day."


def test_a_name_that_only_a_log_which_has_just_landed_has_is_withheld_too(day):
    edit(day.home.root / "landing" / day.key / "events.csv", "BRC1", "ZZQ9")
    assert "(ZZQ9)" in take_back(day, reason="ZZQ9's orders were logged as yours").stderr
    assert cedars_manifest(day)["reason"] == "The exchange withdrew this day."


def test_only_a_new_wording_for_the_member_replaces_the_reason(day):
    take_back(day)
    assert "Only --member-reason replaces" in take_back(day, reason="Another").stdout
    for _ in range(2):
        assert take_back(day, "--member-reason", "Better words").exit_code == 0
    assert [cedars_manifest(day)[name] for name in ("revision", "reason")] == [4, "Better words"]
    assert troubles(day) == {Cause.WITHDRAWN}


def test_withdrawn_files_that_are_put_back_are_never_ok(day, tmp_path):
    backup = shutil.copytree(folder(day, "CEDAR"), tmp_path / "backup")
    take_back(day)
    shutil.copytree(backup, folder(day, "CEDAR"), dirs_exist_ok=True)
    assert troubles(day) == {Cause.WITHDRAWN, Cause.EXPOSED}
    assert "has now been delivered again" in deliver_day(day).members[1].warnings[-1]
    assert troubles(day) == {Cause.EXPOSED}
    take_back(day, "--revision", 1, "--revision", 2)
    assert troubles(day) == set()


def test_another_members_day_is_taken_out_of_its_folder_but_not_through_a_link(day):
    alders = contents(day.outbox_of("ALDER"))
    shutil.rmtree(folder(day, "CEDAR"))
    folder(day, "CEDAR").symlink_to(folder(day, "ALDER"))
    assert "through a link" in take_back(day).stderr
    folder(day, "CEDAR").unlink()
    shutil.copytree(folder(day, "ALDER"), folder(day, "CEDAR"))
    shutil.copytree(folder(day, "ALDER"), folder(day, "CEDAR") / "again")
    assert take_back(day).exit_code == 0
    assert [path.name for path in folder(day, "CEDAR").iterdir()] == ["manifest.json"]
    assert (cedars_manifest(day)["member_id"], contents(day.outbox_of("ALDER"))) == ("CEDAR", alders)


@pytest.mark.parametrize("revisions", [(), (1,)])
@pytest.mark.parametrize("place", ["folder", pytest.param("s3", marks=pytest.mark.slow)])
def test_a_kill_at_any_write_is_finished_by_running_it_again(day, tmp_path, request, place, revisions):
    for kill_at in count():
        copy = built(shutil.copytree(day.home.root, tmp_path / str(kill_at)), "second")
        if place == "s3":
            copy = with_areas(copy, outbox=f"{request.getfixturevalue('s3_bucket')}/{kill_at}")
            for key, content in contents(day.home.outbox).items():
                copy.home.outbox.create(key, content)
        before, writes = contents(copy.outbox_of("CEDAR")), count()

        def watcher(operation, _, call, writes=writes, kill_at=kill_at):
            if operation in ("create", "replace", "delete") and next(writes) == kill_at:
                raise KeyboardInterrupt
            return call()

        areas = {name: Watched(getattr(copy.home, name), watcher) for name in ("outbox", "audit")}
        try:
            withdraw(with_areas(copy, **areas), "CEDAR", "Sent by mistake", revisions=revisions)
            break
        except KeyboardInterrupt:
            pass
        now = contents(copy.outbox_of("CEDAR"))
        gone = {content for name, content in before.items() if now.get(name) != content}
        assert gone <= set(contents(copy.home.audit).values())
        assert troubles(copy) or now == before or (revisions and not any("r1" in name for name in now))

        withdraw(copy, "CEDAR", "Sent by mistake", revisions=revisions)
        left = set(contents(copy.outbox_of("CEDAR")))
        assert left == {name for name in before if name == "manifest.json" or (revisions and "r2" in name)}
        assert cedars_manifest(copy)["revision"] == (2 if revisions else 3)
        (record,) = json.loads(cli("audit", copy.home.root, "--json").stdout)["withdrawals"]
        assert record["finished_at"]
        assert {file["path"] for file in record["files"]} >= set(before) - left
    assert kill_at > 8


class TestAWithdrawnDay:
    @pytest.fixture
    def day(self, day):
        withdraw(day, "CEDAR", "Sent by mistake")
        return day

    @pytest.mark.slow
    def test_is_not_ok_while_it_is_owed_and_only_a_persons_run_delivers_it_again(self, day):
        root = day.home.root
        assert [(each["state"], each["ok"]) for each in status(root, *RANGE)["days"]] == [
            ("withdrawn", False)
        ]
        for options in ([], ["--force"], ["--force", "--dry-run"]):
            result = cli("backfill", root, *RANGE, *options)
            assert (result.exit_code, "withdrawn" in result.output) == (1, True)
        assert "would be delivered again" in cli("run", root, *DAY, "--dry-run").stdout
        assert cedars_manifest(day)["withdrawn"]

        assert cli("run", root, *DAY, "--reason", "Mended").exit_code == 0
        assert (cedar_refs_of_current(day), status(root, *RANGE)["ok"]) == ((4, "second"), True)
        assert as_member("verify", folder(day, "CEDAR")).exit_code == 0
        assert "from revision 3 (withdrawn) to revision 4" in as_member("diff", folder(day, "CEDAR")).stdout
        assert "no record has" not in cli("audit", root).stdout

    @pytest.mark.slow
    def test_is_ok_once_it_is_not_owed(self, day):
        built(day.home.root, "second", SUBSCRIPTIONS - {("CEDAR", "simple")})
        (shown,) = status(day.home.root, *RANGE)["days"]
        assert (shown["state"], shown["ok"], "CEDAR" in str(shown["warnings"])) == ("withdrawn", True, False)

    @pytest.mark.parametrize("is_manifest_lost", [False, True])
    def test_is_left_alone_by_the_automation_even_after_a_correction(self, day, is_manifest_lost):
        if is_manifest_lost:
            day.outbox_of("CEDAR").clear()
        record = deliver_day(built(day.home.root, "third"), unattended=True)
        assert (record.left_withdrawn, record.withheld, troubles(day)) == (["CEDAR"], [], {Cause.WITHDRAWN})
        assert set(contents(day.outbox_of("CEDAR"))) <= {"manifest.json"}
        assert outcomes(deliver_day(day))["CEDAR"] == ("restated", 4)

    def test_is_not_explained(self, day):
        with pytest.raises(LtoError, match="was withdrawn from CEDAR"):
            explain(day, "CEDAR", "second")


def cedar_refs_of_current(day):
    manifest = cedars_manifest(day)
    rows = pl.read_csv(day.outbox_of("CEDAR").read(manifest["files"][0]["path"]))
    return manifest["revision"], rows["response_ref"].item()


def test_a_run_that_began_before_the_withdrawal_does_not_undo_it(day):
    began = Launch(source="program", at=datetime.now(UTC))
    third = built(day.home.root, "third")
    racing = interrupted(third, "create", "r3.parquet", lambda: withdraw(day, "CEDAR", "Sent by mistake"))
    assert deliver_day(racing).left_withdrawn == deliver_day(third, launch=began).left_withdrawn == ["CEDAR"]
    assert troubles(day) == {Cause.WITHDRAWN, Cause.EXPOSED}  # what the run uploaded meanwhile
    withdraw(day, "CEDAR", "Sent by mistake")
    assert (troubles(day), cedars_manifest(day)["revision"]) == ({Cause.WITHDRAWN}, 3)


@pytest.mark.parametrize("keeps_old_files", [False, True])
def test_the_members_commands_name_the_day_and_count_none_of_its_rows(day, tmp_path, keeps_old_files):
    mine, out = tmp_path / "mine", tmp_path / "out"
    shutil.copytree(folder(day, "CEDAR"), earlier := tmp_path / "earlier")
    as_member("export", earlier, "--to", out)
    withdraw(day, "CEDAR", "Sent by <mistake>")
    if keeps_old_files:  # as a mirror does that never deletes
        shutil.copytree(earlier, mine)
    shutil.copytree(folder(day, "CEDAR"), mine, dirs_exist_ok=True)

    commands = [
        ("verify", mine),
        ("diff", mine),
        ("diff", earlier, mine),
        ("diff", mine, "--csv"),
        *(
            ("export", *paths, "--to", out)
            for paths in ([mine], [earlier, mine], *([path] for path in mine.glob("*r2.csv")))
        ),
        ("summary", mine, "-o", tmp_path / "page.html"),
    ]
    for command in commands:
        result = as_member(*command)
        assert result.exit_code == (keeps_old_files and command[0] == "verify"), command
        assert "CEDAR emerald 2024-08-12 was withdrawn" in result.output, command
    assert pl.read_parquet(out / "simple.parquet").height == 0
    page = (tmp_path / "page.html").read_text()
    assert ("Sent by &lt;mistake&gt;" in page, "second" in page.partition("</style>")[2]) == (True, False)
    assert json.loads(as_member("diff", mine, "--json").stdout)["days"][0]["new"]["withdrawn"]
