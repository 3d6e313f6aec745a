"""Reruns, restatements, rival runs and repairs."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from lto_reports.contract.manifest import read_manifest
from lto_reports.delivery import DeliveryError, deliver_day, member_day
from lto_reports.member import summary
from lto_reports.storage import open_store
from tests.delivery.days import (
    SUBSCRIPTIONS,
    WRITES,
    Watched,
    built,
    cedar_refs,
    contents,
    edit_reference,
    folder,
    follow_manifests,
    inputs,
    interrupted,
    outcomes,
    with_areas,
)
from tests.support.inputs import write_home
from tests.support.scenario import build_reports

CSV = "emerald_simple_20240812_r1.csv"


def crash():
    raise KeyboardInterrupt


def cedars_manifest(day, name="manifest.json"):
    return read_manifest(day.home.outbox / "CEDAR" / day.key, name)


@pytest.fixture(params=["folder", pytest.param("s3", marks=pytest.mark.slow)])
def target(request, tmp_path):
    return open_store(
        tmp_path / "target" if request.param == "folder" else request.getfixturevalue("s3_bucket")
    )


def test_a_rerun_writes_and_draws_nothing_even_after_the_warehouse_is_lost(day, monkeypatch):
    def no_writes(operation, place, call):
        assert operation not in WRITES
        return call()

    deliver_day(day)
    shutil.rmtree(day.home.root / "warehouse")
    build_reports(day)
    # Another release of Polars, or of the page, would give other bytes.
    monkeypatch.setattr(member_day, "to_parquet", None)
    monkeypatch.setattr(summary, "render_page", None)
    record = deliver_day(with_areas(day, outbox=Watched(day.home.outbox, no_writes)), reason="Just in case")
    assert set(outcomes(record).values()) == {("unchanged", 1)}
    assert not record.restated


def test_a_correction_restates_only_those_that_it_touches_and_keeps_what_they_had(day):
    deliver_day(day)
    before, started = contents(day.home.outbox), datetime.now(UTC)
    record = deliver_day(built(day.home.root, "corrected"), reason="Engine 3 was replayed")

    assert outcomes(record) == {"ALDER": ("unchanged", 1), "CEDAR": ("restated", 2), "ELM": ("unchanged", 1)}
    assert record.restated
    manifest = cedars_manifest(day)
    assert (manifest.reason, manifest.files[0].path) == (
        "Engine 3 was replayed",
        "emerald_simple_20240812_r2.csv",
    )
    assert started <= manifest.restated_at <= datetime.now(UTC)
    before[f"CEDAR/{day.key}/manifest_r1.json"] = before.pop(f"CEDAR/{day.key}/manifest.json")
    assert before.items() <= contents(day.home.outbox).items()


def test_going_back_to_earlier_content_is_a_new_revision(tmp_path, target):
    for ref in ("a", "b", "a"):
        deliver_day(with_areas(built(tmp_path / "home", ref), outbox=target))
    assert cedar_refs(target) == {1: "a", 2: "b", 3: "a"}


def test_a_correction_that_only_parquet_can_show_is_a_restatement(tmp_path):
    for ref in ("=1", "'=1"):
        deliver_day(day := built(tmp_path, ref))
    assert cedar_refs(day.home.outbox) == {1: "=1", 2: "'=1"}


def test_a_late_subscription_gets_its_past_day_by_a_rerun(day):
    deliver_day(day)
    later = SUBSCRIPTIONS | {("FIR", "simple"), ("ELM", "complex")}
    assert outcomes(deliver_day(built(day.home.root, subscriptions=later))) == {
        "ALDER": ("unchanged", 1),
        "CEDAR": ("unchanged", 1),
        "ELM": ("restated", 2),
        "FIR": ("delivered", 1),
    }


def test_a_removed_subscription_takes_nothing_back(day):
    deliver_day(day)
    cedars = contents(day.home.outbox / "CEDAR")
    record = deliver_day(built(day.home.root, subscriptions={("ALDER", "simple"), ("ELM", "simple")}))
    assert outcomes(record) == {"ALDER": ("restated", 2), "ELM": ("unchanged", 1)}
    assert ("resting", "csv") not in follow_manifests(day.home.outbox)["ALDER", 2]
    assert contents(day.home.outbox / "CEDAR") == cedars
    assert record.warnings[-1] == "no longer subscribed, but earlier deliveries stay readable: CEDAR"


def test_a_removed_mpid_is_restated_away_with_a_warning(day):
    deliver_day(day)
    edit_reference(day, "members", "CED1", "CED2")
    build_reports(day)
    record = deliver_day(day)
    assert (record.members[1].revision, record.members[1].rows) == (2, {"simple": 0})
    assert record.warnings[-1] == (
        f"CEDAR can still read rows of CED1, which it did not own on that date, in {folder(day, 'CEDAR')}: "
        f"{CSV}, emerald_simple_20240812_r1.parquet, emerald_summary_20240812_r1.html"
    )


def test_a_crashed_runs_other_files_are_neither_named_nor_overwritten(day):
    with pytest.raises(KeyboardInterrupt):
        deliver_day(interrupted(day, "create", ".html", crash))
    orphan = (folder(day, "CEDAR") / CSV).read_bytes()
    deliver_day(built(day.home.root, "corrected"))
    assert cedar_refs(day.home.outbox) == {1: "corrected"}
    assert cedars_manifest(day).files[0].path == "emerald_simple_20240812_r1_2.csv"
    assert (folder(day, "CEDAR") / CSV).read_bytes() == orphan


@pytest.mark.parametrize("earlier", [[], ["earlier"]], ids=["first delivery", "restatement"])
def test_a_rival_commit_between_the_read_and_the_write_of_a_manifest(tmp_path, target, earlier):
    ours, rival = (with_areas(built(tmp_path / ref, ref), outbox=target) for ref in ("ours", "rival"))
    for ref in earlier:
        deliver_day(with_areas(built(tmp_path / ref, ref), outbox=target))
    deliver_day(
        interrupted(ours, "replace" if earlier else "create", "manifest.json", lambda: deliver_day(rival))
    )
    assert cedar_refs(target) == dict(enumerate([*earlier, "rival", "ours"], start=1))


def test_a_rival_with_the_same_content_makes_no_second_revision(day):
    deliver_day(day)
    built(day.home.root, "corrected")
    record = deliver_day(interrupted(day, "replace", "manifest.json", lambda: deliver_day(day)))
    assert outcomes(record)["CEDAR"] == ("unchanged", 2)
    assert cedar_refs(day.home.outbox) == {1: "l", 2: "corrected"}


def test_whole_runs_of_one_day_at_once_end_as_one_run_does(tmp_path):
    def run(day):
        build_reports(day)
        return deliver_day(day).complete

    crowded, alone = (write_home(tmp_path / name, inputs()) for name in ("crowded", "alone"))
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(run, [crowded] * 4 + [alone]))
    assert contents(crowded.home.outbox) == contents(alone.home.outbox)


# By the time it writes its manifest, the older run has claimed revision 1.
@pytest.mark.parametrize(("name", "revision"), [(CSV, 1), ("manifest.json", 2)])
def test_an_older_run_that_finishes_last_does_not_undo_the_newer(day, name, revision):
    slow = interrupted(day, "create", name, lambda: deliver_day(built(day.home.root, "newer")))
    with pytest.raises(DeliveryError, match="another run rebuilt"):
        deliver_day(slow)
    assert cedar_refs(day.home.outbox) == {revision: "newer"}


def test_nor_does_an_older_run_that_rebuilds_the_warehouse_last(day, tmp_path):
    shutil.copytree(day.home.root / "warehouse", tmp_path / "older")
    deliver_day(built(day.home.root, "newer"))
    with pytest.raises(DeliveryError, match=r"CEDAR: the log of .* landed again"):
        deliver_day(with_areas(day, warehouse=tmp_path / "older"))
    assert cedar_refs(day.home.outbox) == {1: "newer"}


def test_a_newer_run_with_nothing_to_change_still_shuts_out_an_older_one_that_is_about_to_commit(day):
    deliver_day(day)
    older = built(day.home.root, "older")
    slow = interrupted(older, "create", "CEDAR/2", lambda: deliver_day(built(day.home.root)), area="audit")
    with pytest.raises(DeliveryError, match="another run rebuilt"):
        deliver_day(slow)
    assert cedar_refs(day.home.outbox) == {1: "l", 2: "l"}


def test_a_newer_run_that_finds_a_number_claimed_goes_past_it(day):
    deliver_day(day)
    older = built(day.home.root, "older")
    slow = interrupted(older, "replace", "manifest.json", lambda: deliver_day(built(day.home.root)))
    with pytest.raises(DeliveryError, match="another run rebuilt"):
        deliver_day(slow)
    assert cedar_refs(day.home.outbox) == {1: "l", 3: "l"}


@pytest.mark.parametrize("earlier", [["a"], ["a", "b"]])
@pytest.mark.parametrize("is_corrected", [False, True])
def test_after_all_its_files_are_lost_a_number_comes_again_only_with_its_content(
    tmp_path, target, earlier, is_corrected
):
    for ref in earlier:
        deliver_day(with_areas(built(tmp_path / "home", ref), outbox=target))
    (target / "CEDAR").clear()
    ref = "c" if is_corrected else earlier[-1]
    record = deliver_day(with_areas(built(tmp_path / "home", ref), outbox=target), reason="Corrected")
    assert cedar_refs(target) == {len(earlier) + is_corrected: ref}
    assert "was missing" in record.members[1].warnings[0]
    if is_corrected:
        assert read_manifest(target / "CEDAR" / "emerald/2024-08-12").reason == "Corrected"


def test_a_number_that_a_killed_run_used_is_not_used_again(day):
    with pytest.raises(KeyboardInterrupt):
        deliver_day(interrupted(day, "discard_unfinished", "2024-08-12", crash))
    assert cedar_refs(day.home.outbox) == {1: "l"}
    shutil.rmtree(day.home.root / "outbox")
    deliver_day(built(day.home.root, "corrected"))
    assert cedar_refs(day.home.outbox) == {2: "corrected"}


def test_a_target_restored_from_an_old_backup_does_not_take_revisions_back(day, tmp_path):
    deliver_day(day)
    shutil.copytree(day.home.root / "outbox", tmp_path / "backup")
    deliver_day(built(day.home.root, "corrected"))
    shutil.rmtree(day.home.root / "outbox")
    (tmp_path / "backup").rename(day.home.root / "outbox")
    deliver_day(built(day.home.root))
    assert cedar_refs(day.home.outbox) == {1: "l", 3: "l"}


def test_each_target_has_its_own_numbers_however_it_is_reached(tmp_path):
    for ref in ("a", "b"):
        deliver_day(day := built(tmp_path / "home", ref))
    deliver_day(trial := with_areas(day, outbox=tmp_path / "trial"))
    assert cedar_refs(trial.home.outbox) == {1: "b"}

    (tmp_path / "link").symlink_to(tmp_path / "trial")
    shutil.rmtree(tmp_path / "trial" / "CEDAR")
    deliver_day(with_areas(built(tmp_path / "home", "c"), outbox=tmp_path / "link"))
    assert cedar_refs(trial.home.outbox) == {2: "c"}

    shutil.rmtree(tmp_path / "home" / "outbox")
    deliver_day(moved := built((tmp_path / "home").rename(tmp_path / "moved"), "c"))
    assert cedar_refs(moved.home.outbox) == {3: "c"}


def test_a_missing_file_is_put_back(day):
    deliver_day(day)
    before = contents(day.home.outbox)
    (folder(day, "CEDAR") / CSV).unlink()
    cedar = deliver_day(day).members[1]
    assert (cedar.outcome, contents(day.home.outbox)) == ("unchanged", before)
    assert CSV in cedar.warnings[0]


def test_a_damaged_file_is_not_overwritten_but_sent_again_as_a_revision(day):
    deliver_day(day)
    damaged = folder(day, "CEDAR") / CSV
    sound = damaged.read_bytes()
    damaged.write_bytes(sound.replace(b"1234", b"4321"))
    assert outcomes(deliver_day(day))["CEDAR"] == ("restated", 2)
    manifest = cedars_manifest(day)
    assert (folder(day, "CEDAR") / manifest.files[0].path).read_bytes() == sound != damaged.read_bytes()
    assert manifest.reason.startswith("Sent again")


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text('{"format_ver')])
def test_a_lost_manifest_never_makes_a_revision_number_serve_twice(tmp_path, damage):
    for ref in ("a", "b"):
        deliver_day(day := built(tmp_path, ref))
    damage(folder(day, "CEDAR") / "manifest.json")
    deliver_day(built(tmp_path, "c"))
    assert cedar_refs(day.home.outbox) == {1: "a", 3: "c"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "in format 2, but .* up to format 1"),
        ({"member_id": "FIR"}, "manifest of FIR"),
    ],
)
def test_a_manifest_that_is_newer_or_anothers_is_left_alone(day, change, message):
    deliver_day(day)
    path = folder(day, "CEDAR") / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    before = contents(day.home.outbox)
    with pytest.raises(DeliveryError, match=f"CEDAR: .*{message}"):
        deliver_day(built(day.home.root, "corrected"))
    assert contents(day.home.outbox) == before
