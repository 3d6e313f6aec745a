"""Faults, crashes and kills: no manifest is ever wrong, and a rerun ends where a clean run does."""

import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from lto_reports.delivery import DeliveryError, deliver_day, revisions, sender
from lto_reports.errors import LtoError, StorageError
from lto_reports.member import summary
from tests.delivery.days import (
    WRITES,
    Watched,
    built,
    contents,
    folder,
    follow_manifests,
    outcomes,
    with_areas,
)

AREAS = ("outbox", "audit", "warehouse", "reference", "landing")


class Fault:
    """Fails the call of a given number. Without one, it only lists the calls."""

    def __init__(self, number=None, *, takes_effect=False, lasts=False):
        self.number, self.takes_effect, self.lasts, self.calls = number, takes_effect, lasts, []

    def __call__(self, operation, place, call):
        number = len(self.calls)
        self.calls.append((operation, place))
        if self.number is None or number < self.number or (number > self.number and not self.lasts):
            return call()
        if self.takes_effect and number == self.number:
            call()
        raise StorageError(f"{place}: injected")

    def into(self, day):
        return with_areas(day, **{area: Watched(getattr(day.home, area), self) for area in AREAS})


RESTATED_AT = datetime(2024, 8, 14, tzinfo=UTC)


@pytest.fixture(params=["first delivery", "restatement"])
def fresh_day(request, tmp_path, monkeypatch):
    """A function that gives the day with a new target and audit area, in the state before its delivery."""
    # A restated page has the time in it, so the runs that are compared must all be at one.
    monkeypatch.setattr(revisions, "datetime", SimpleNamespace(now=lambda _: RESTATED_AT))
    start, subscriptions = tmp_path / "start", {("CEDAR", "simple")}
    start.mkdir()
    if request.param == "restatement":
        deliver_day(with_areas(built(tmp_path / "home", "earlier", subscriptions), outbox=start))
    day = built(tmp_path / "home", "later", subscriptions)

    def fresh(name):
        target = shutil.copytree(start, tmp_path / name)
        return with_areas(day, outbox=target, audit=tmp_path / f"{name}-audit")

    return fresh


def test_a_failure_at_every_storage_call_in_turn(fresh_day):
    clean, listing = fresh_day("clean"), Fault()
    deliver_day(listing.into(clean))
    right, clean_files = follow_manifests(clean.home.outbox), contents(clean.home.outbox)
    at_target = [call for call in listing.calls if call[0] in WRITES and "/clean/" in call[1]]
    assert len(at_target) >= 4
    assert at_target[-1][1].endswith("/manifest.json")

    writes = [number for number, (operation, _) in enumerate(listing.calls) if operation in WRITES]
    faults = [Fault(number) for number in range(len(listing.calls))]
    faults += [Fault(number, takes_effect=True, lasts=True) for number in writes]
    for name, fault in enumerate(faults):
        day = fresh_day(str(name))
        with suppress(LtoError):
            deliver_day(fault.into(day))
            assert contents(day.home.outbox) == clean_files, "it reported success"
        assert len(fault.calls) > fault.number
        assert follow_manifests(day.home.outbox).items() <= right.items(), fault.calls
        deliver_day(day)
        assert contents(day.home.outbox) == clean_files, fault.calls

    for number in writes:  # a lost answer alone is no failure at all
        day = fresh_day(f"lost-{number}")
        assert deliver_day(Fault(number, takes_effect=True).into(day)).members[0].outcome != "unchanged"
        assert contents(day.home.outbox) == clean_files


KILLED_AT_A_MOVE = """
import os, signal, sys
from datetime import date, datetime
from types import SimpleNamespace
from lto_reports.delivery import deliver_day, revisions
from lto_reports.home import Day, Home

home, target, name, now = sys.argv[1:]
revisions.datetime = SimpleNamespace(now=lambda _: datetime.fromisoformat(now))

def die_before_moving_into_place(event, arguments):
    if event in ("os.link", "os.rename") and str(arguments[1]).endswith(name):
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die_before_moving_into_place)
deliver_day(Day(Home.open(home, target), "emerald", date(2024, 8, 12)))
"""


@pytest.mark.parametrize("name", [".parquet", "manifest.json"])
def test_a_process_killed_mid_run(fresh_day, name):
    clean, day = fresh_day("clean"), fresh_day("killed")
    deliver_day(clean)
    command = [
        sys.executable,
        "-c",
        KILLED_AT_A_MOVE,
        day.home.root,
        day.home.outbox.locate(),
        name,
        str(RESTATED_AT),
    ]
    assert subprocess.run(command, check=False).returncode == -signal.SIGKILL

    assert any("/." in key for key in contents(day.home.outbox))  # the file that it was writing
    assert follow_manifests(day.home.outbox).items() < follow_manifests(clean.home.outbox).items()
    deliver_day(day)
    assert contents(day.home.outbox) == contents(clean.home.outbox)


def test_one_members_failure_does_not_stop_the_others_and_a_rerun_finishes(day):
    obstacle = folder(day, "ALDER").parents[1]
    obstacle.parent.mkdir()
    obstacle.touch()
    with pytest.raises(DeliveryError, match=r"^not delivered to ALDER: .*$") as failure:
        deliver_day(day)
    assert [member.outcome for member in failure.value.record.members] == ["failed", "delivered", "delivered"]
    obstacle.unlink()
    assert [member.outcome for member in deliver_day(day).members] == ["delivered", "unchanged", "unchanged"]


def test_nor_does_a_bug_that_one_member_meets(day, monkeypatch):
    monkeypatch.setattr(
        summary, "render_page", lambda _, extent: {"ALDER": b"", "ELM": b""}[extent.member_id]
    )
    with pytest.raises(DeliveryError, match="to CEDAR: unexpected KeyError") as failure:
        deliver_day(day)
    assert outcomes(failure.value.record)["ELM"] == ("delivered", 1)


def test_a_target_that_cannot_be_made_is_one_line(day, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(
        DeliveryError, match=r"^[^\n]* to ALDER, CEDAR, ELM: \S+/file/out/\S+: Not a directory$"
    ):
        deliver_day(with_areas(day, outbox=tmp_path / "file" / "out"))


def test_nothing_is_written_beside_the_target_so_its_parent_can_be_read_only(day, tmp_path):
    target = tmp_path / "parent" / "target"
    target.mkdir(parents=True)
    untouched = target.parent.stat().st_mtime_ns
    for ref in ("first", "second"):
        deliver_day(with_areas(built(day.home.root, ref), outbox=target))
    assert target.parent.stat().st_mtime_ns == untouched
    assert list(target.rglob(".*")) == []


def test_members_upload_in_parallel(day):
    together = threading.Barrier(3, timeout=60)

    def watcher(operation, place, call):
        if operation == "create" and place.endswith("manifest.json"):
            together.wait()
        return call()

    assert deliver_day(with_areas(day, outbox=Watched(day.home.outbox, watcher))).complete


def test_members_too_large_to_be_held_together_go_in_turn(day, monkeypatch):
    held, most_held = set(), []

    def publish(member_day, *arguments):
        held.add(member_day.member_id)
        published = real_publish(member_day, *arguments)
        most_held.append(len(held - {"ELM"}))  # it has no rows
        held.remove(member_day.member_id)
        return published

    real_publish = sender.publish
    monkeypatch.setattr(sender, "publish", publish)
    deliver_day(replace(day, home=replace(day.home, shard_rows=1)))
    assert max(most_held) == 1
