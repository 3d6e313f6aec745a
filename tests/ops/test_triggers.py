"""The schedule and the landing sensor."""

import os
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from itertools import takewhile

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator

from lto_assets.automation import triggers
from lto_reports.contract.calendar import NEW_YORK
from lto_reports.storage import FolderStore
from tests.ops.homes import MONDAY, TUESDAY, WEDNESDAY, cli, land, manifest, write_reference
from tests.ops.ticks import Daemon, new_york

YEAR = [date(2025, 1, 1) + timedelta(days=offset) for offset in range(365)]
CLOSED = "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25"
SESSIONS = [day for day in YEAR if day.weekday() < 5 and f"{day:%m-%d}" not in CLOSED.split()]
ONE_AM, LATER = new_york("2024-08-13 01:00"), new_york("2024-08-15 09:00")


@pytest.fixture
def daemon(root, instance, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(MONDAY))
    write_reference(root)
    return Daemon(root, instance)


def mark(root, day):
    folder = root / "landing" / "emerald" / str(day)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "_SUCCESS").touch()


def test_a_year_of_ticks_asks_for_each_session_once(root, daemon, monkeypatch):
    """Every date lands, even if closed. Every seventh session is late. The daemon is down for three weeks."""
    monkeypatch.setenv("LTO_FIRST_DAY", "2025-01-01")
    monkeypatch.setattr(triggers, "read_reference", cache(triggers.read_reference))  # for speed
    late, down = set(SESSIONS[::7]), (new_york("2025-08-04 12:00"), new_york("2025-08-26 03:00"))

    def after(day, clock):
        return datetime.combine(day + timedelta(days=1), clock, NEW_YORK)

    schedule = daemon.repository.get_schedule_def("emerald_nightly")
    start, end = new_york("2025-01-02"), new_york("2026-01-02")
    ticks = schedule_execution_time_iterator(
        start.timestamp(), schedule.cron_schedule, schedule.execution_timezone
    )
    ticks = list(takewhile(lambda tick: tick < end, ticks))
    assert {tick.astimezone(NEW_YORK).time() for tick in ticks} == {time(1)}
    assert {tick.astimezone(UTC).hour for tick in ticks} == {5, 6}

    timeline = [(tick, "schedule", None) for tick in ticks]
    for day in YEAR:
        timeline.append((after(day, time(4)) if day in late else after(day, time(0, 10)), "land", day))
        timeline += [(after(day, clock), "sensor", None) for clock in (time(1), time(5))]
    asked = {"schedule": [], "sensor": []}
    for now, event, day in sorted(timeline, key=lambda entry: (entry[0].timestamp(), entry[1] != "sensor")):
        if event == "land":
            mark(root, day)
        elif not down[0] < now < down[1]:
            asked[event] += daemon.record(daemon.schedule(now) if event == "schedule" else daemon.sensor(now))

    assert len(SESSIONS) == 250
    assert Counter(asked["schedule"] + asked["sensor"]) == Counter(map(str, SESSIONS))
    missed = {day for day in SESSIONS if down[0] < after(day, time(1)) < down[1]}
    assert set(asked["sensor"]) == set(map(str, late | missed))


def test_the_schedule_and_sensor_never_ask_at_the_same_moment(root, daemon):
    land(root)
    for minutes in range(-2, 9):
        now = ONE_AM + timedelta(minutes=minutes)
        daemon.run_keys.clear()
        by_schedule = minutes >= 0 and bool(daemon.schedule(ONE_AM, now=now).run_requests)
        assert (by_schedule, bool(daemon.sensor(now).run_requests)) == (0 <= minutes <= 2, minutes >= 5)


def test_skips_say_why(root, daemon):
    assert "waiting for _SUCCESS" in daemon.schedule(ONE_AM).skip_message
    assert "no subscribers" in daemon.schedule(ONE_AM, exchange="miax").skip_message
    assert "Good Friday" in daemon.schedule(new_york("2025-04-19 01:00")).skip_message
    assert "before the first day" in daemon.schedule(new_york("2024-08-10 01:00")).skip_message
    (land(root) / "_SUCCESS").unlink()
    assert "waiting for _SUCCESS" in daemon.sensor(LATER).skip_message


def test_a_closure_applies_without_a_reload(root, daemon):
    land(root)
    closure = '[emerald]\nclosures = [{ date = 2024-08-12, source = "a storm" }]'
    (root / "reference" / "exchanges.toml").write_text(closure)
    assert "a storm" in daemon.schedule(ONE_AM).skip_message
    assert "a storm" in daemon.sensor(LATER).skip_message

    reloaded = Daemon(root, daemon.instance)
    (root / "reference" / "exchanges.toml").unlink()
    assert "reload the code location" in reloaded.sensor(LATER).skip_message


def test_by_default_automation_starts_with_the_last_session_before_installation(root, daemon, monkeypatch):
    monkeypatch.delenv("LTO_FIRST_DAY")
    for day in ("2024-08-08", "2024-08-09"):
        mark(root, day)
    daemon = Daemon(root, daemon.instance)
    assert daemon.record(daemon.sensor(new_york("2024-08-12 15:00"))) == ["2024-08-09"]
    mark(root, MONDAY), mark(root, TUESDAY)
    assert daemon.record(daemon.sensor(LATER)) == [str(TUESDAY), str(MONDAY)]


def test_a_broken_day_runs_once_and_again_when_it_is_mended_or_corrected(root, daemon):
    land(root, damaged=True)
    assert daemon.execute(daemon.schedule(ONE_AM)) == {str(MONDAY): False}
    assert "tried with these inputs" in daemon.sensor(LATER).skip_message

    for revision, size in ((1, 5), (2, 6)):
        land(root, size=size)
        assert daemon.execute(daemon.sensor(LATER)) == {str(MONDAY): True}
        assert manifest(root)["revision"] == revision
        assert daemon.sensor(LATER).skip_message == f"{MONDAY}: delivered"


def test_a_change_of_reference_data_reruns_only_days_that_are_not_delivered(root, daemon):
    subscriptions = root / "reference" / "subscriptions.csv"
    subscriptions.write_text("member_id,exchange,report,start_date\nCEDAR,emerald,simple,2024-01-02\n")
    land(root, MONDAY), land(root, TUESDAY)
    assert all(daemon.execute(daemon.sensor(LATER)).values())
    subscriptions.write_text(subscriptions.read_text() + f"ELM,emerald,simple,{TUESDAY}\n")
    assert daemon.record(daemon.sensor(LATER)) == [str(TUESDAY)]


def test_runs_from_the_command_line_are_not_doubled_unless_they_delivered_elsewhere(root, daemon, tmp_path):
    land(root, MONDAY), land(root, TUESDAY, damaged=True), land(root, WEDNESDAY)
    cli("backfill", root, "--from", MONDAY, "--to", TUESDAY)
    cli("run", root, "--date", WEDNESDAY, "--deliver-to", tmp_path / "trial")
    assert daemon.record(daemon.sensor(LATER)) == [str(WEDNESDAY)]


def test_a_correction_waits_for_the_run_under_way(root, daemon):
    land(root)
    daemon.record(daemon.schedule(ONE_AM), dg.DagsterRunStatus.STARTED)
    land(root, size=6)
    assert "a run is under way" in daemon.sensor(LATER).skip_message


def test_files_must_stay_unchanged_between_ticks_whatever_their_times_say(root, daemon):
    """On S3 a part that has only just arrived can be dated before the marker."""
    daemon, folder = Daemon(root, daemon.instance, settle_seconds=60), land(root)

    def tick(seconds):
        return daemon.sensor(LATER + timedelta(seconds=seconds))

    assert "stay unchanged" in tick(0).skip_message
    (folder / "events.csv").write_text((folder / "events.csv").read_text() + "\n")
    os.utime(folder / "events.csv", (0, 0))
    assert not any(tick(seconds).run_requests for seconds in (30, 60, 89))
    assert daemon.record(tick(90)) == [str(MONDAY)]


@pytest.mark.parametrize(
    ("landed_at", "is_run"), [("00:58:00", True), ("00:59:30", False), ("00:59:50", False)]
)
def test_the_schedule_goes_by_what_the_sensor_has_seen(root, daemon, landed_at, is_run):
    daemon = Daemon(root, daemon.instance, settle_seconds=60)
    for time_of_day in ("00:57:30", "00:58:00", "00:59:30", "00:59:50"):
        if time_of_day == landed_at:
            land(root)
        if time_of_day != "00:59:50":
            assert not daemon.sensor(new_york(f"2024-08-13 {time_of_day}")).run_requests
    assert bool(daemon.schedule(ONE_AM).run_requests) is is_run


def test_a_tick_costs_the_same_after_years_and_still_finds_an_old_day(root, daemon, monkeypatch):
    listings, listing = [], FolderStore.files
    monkeypatch.setattr(FolderStore, "files", lambda store: listings.append(store) or listing(store))
    monkeypatch.setenv("LTO_FIRST_DAY", "2021-06-01")
    daemon = Daemon(root, daemon.instance)

    def cost_with(weeks):
        for week in range(weeks):
            (root / "landing" / "emerald" / str(date(2021, 6, 2) + timedelta(weeks=week))).mkdir(
                exist_ok=True
            )
        listings.clear()
        daemon.sensor(LATER)
        return len(listings)

    assert cost_with(weeks=20) >= cost_with(weeks=160) > 0
    mark(root, "2021-06-09")
    assert [day for _ in range(16) for day in daemon.record(daemon.sensor(LATER))] == ["2021-06-09"]
