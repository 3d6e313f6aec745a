"""A month of nights on a moved clock, through the real schedule and sensors, with a mishap on nearly each.

After every step, `status` may be ok only if each member holds what a fresh run in a fresh home gives it.
"""

import json
import random
import shutil
from datetime import date, datetime, time, timedelta

import dagster as dg
import pytest
import time_machine

from lto_reports import pipeline
from lto_reports.contract.calendar import NEW_YORK
from lto_reports.delivery import deliver_day
from lto_reports.errors import LtoError
from lto_reports.home import Day, Home
from lto_reports.member.verify import verify
from tests.ops.homes import DAMAGED_VALUE, append, cli, edit, land, manifest, status, write_reference
from tests.ops.ticks import Daemon
from tests.support.scenario import build_reports

SEED = 531
AUGUST = [day for day in (date(2024, 8, number) for number in range(1, 32)) if day.weekday() < 5]
SUBSCRIBERS = ("CEDAR", "DOGWOOD", "ELM")


class Month:
    def __init__(self, root, instance, webhook, clock, monkeypatch):
        self.root, self.webhook, self.clock, self.monkeypatch = root, webhook, clock, monkeypatch
        self.rng, self.fresh, self.revisions, self.today = random.Random(SEED), {}, {}, None
        self.members, self.subscriptions = (
            root / "reference" / f"{n}.csv" for n in ("members", "subscriptions")
        )
        self.daemon = Daemon(root, instance, webhook_url=webhook.url, settle_seconds=60)

    # The clock and the automation.

    def at(self, hour, minute=0):
        """That time on the day after the session."""
        self.now = datetime.combine(self.today + timedelta(days=1), time(hour, minute), NEW_YORK)
        self.clock.move_to(self.now.timestamp())

    def ticks(self, *minutes_apart, run=None):
        for minutes in minutes_apart or (1, 1, 1):
            self.now += timedelta(minutes=minutes)
            self.clock.move_to(self.now.timestamp())
            self.daemon.sensor(self.now, "alerts")
            (run or self.daemon.execute)(self.daemon.sensor(self.now))
        self.daemon.sensor(self.now, "alerts")

    def night(self, before_one=lambda folder: None, run=None):
        self.at(0, 30)
        before_one(land(self.root, self.today))
        self.ticks(27, 2)
        self.at(1)
        (run or self.daemon.execute)(self.daemon.schedule(self.now))

    def backfill(self):
        self.is_ok(False)
        assert cli("backfill", self.root, "--from", AUGUST[0], "--to", self.today).exit_code == 0

    def some_earlier_day(self):
        return self.rng.choice(AUGUST[: AUGUST.index(self.today)])

    # The judge, which asks the product for nothing but fresh runs.

    def held(self, outbox, day):
        """Each member's current CSV files."""
        found = {}
        for path in outbox.glob(f"*/emerald/{day}/manifest.json"):
            named = (file for file in json.loads(path.read_text())["files"] if file["format"] == "csv")
            files = {file["report"]: path.with_name(file["path"]) for file in named}
            found[path.parts[-4]] = {
                report: file.exists() and file.read_bytes() for report, file in files.items()
            }
        return found

    def of_a_fresh_run(self, day):
        folders = (self.root / "reference", self.root / "landing" / "emerald" / str(day))
        inputs = (day, *(path.read_bytes() for folder in folders for path in sorted(folder.iterdir())))
        if inputs not in self.fresh:
            home = self.root.with_name(f"fresh-{len(self.fresh)}")
            for folder in folders:
                shutil.copytree(folder, home / folder.relative_to(self.root))
            try:
                build_reports(fresh := Day(Home.open(home), "emerald", day))
                deliver_day(fresh)
                self.fresh[inputs] = self.held(home / "outbox", day)
            except LtoError:
                self.fresh[inputs] = None
        return self.fresh[inputs]

    def is_ok(self, expected=True):
        report = status(self.root)
        assert report["ok"] is expected, report
        for day in AUGUST[: AUGUST.index(self.today) + 1]:
            held = self.held(self.root / "outbox", day)
            if report["ok"] and held:
                fresh = self.of_a_fresh_run(day)
                assert {member: held.get(member) for member in fresh} == fresh, day
            for member in held:
                found = manifest(self.root, day, member)
                content = self.revisions.setdefault((member, day, found["revision"]), found["content_sha256"])
                assert content == found["content_sha256"], "a revision number was used twice"

    def told(self):
        alerts, self.webhook.alerts = self.webhook.alerts, []
        assert not [
            word for word in (*SUBSCRIBERS, "CED1", "ZZZ9", DAMAGED_VALUE) if word in json.dumps(alerts)
        ]
        return [alert["kind"] for alert in alerts]

    def corrected_by_the_operator(self, change):
        """A change that the automation must leave alone."""
        self.night()
        self.at(5)  # before the deadline, or a new subscriber's day would be late too
        change()
        before = {day: self.held(self.root / "outbox", day) for day in AUGUST}
        self.ticks()
        for day, held in before.items():
            assert held.items() <= self.held(self.root / "outbox", day).items()
        self.backfill()


def a_late_log(month):
    month.at(6, 29)
    month.ticks()
    month.is_ok(False)
    land(month.root, month.today)
    return ["late"]


def a_late_log_and_a_webhook_that_redirects(month):
    month.webhook.status = 302
    alerts = a_late_log(month)
    assert status(month.root)["unsent_alerts"] == 1
    month.webhook.status = 200
    return alerts


def a_damaged_log(month):
    month.night(lambda _: land(month.root, month.today, damaged=True))
    month.ticks(10, 90, run=lambda result: pytest.fail("tried again") if result.run_requests else None)
    month.is_ok(False)
    land(month.root, month.today)
    return ["failed"]


def a_quarantine_of_everything(month):
    month.at(0, 30)
    edit(land(month.root, month.today) / "events.csv", "buy,1.25,5", f"buy,1.25,{DAMAGED_VALUE}")
    assert cli("run", month.root, "--date", month.today, "--quarantine").exit_code == 1
    month.ticks(40, 1)
    month.is_ok(False)
    land(month.root, month.today)
    return ["failed"]


def a_mistyped_mpid(month):
    month.night(lambda folder: edit(folder / "events.csv", "ALD1", "ZZZ9"))
    assert "ZZZ9" in status(month.root)["days"][-1]["warnings"][0]
    return ["warning"]


def an_outage_all_night(month):
    outbox, aside = month.root / "outbox", month.root / "aside"

    def in_the_outage(result):
        if not aside.exists():
            outbox.rename(aside), outbox.touch()
        month.daemon.execute(result)

    month.night(run=in_the_outage)
    month.ticks(6, 6, 16, 61, 61)
    month.is_ok(False)
    outbox.unlink(), aside.rename(outbox)
    month.backfill()
    return ["failed"]


def a_run_that_is_killed_every_time(month):
    def killed(result):
        month.daemon.record(result, dg.DagsterRunStatus.FAILURE)

    month.night(run=killed)
    month.ticks(6, 6, 16, 61, 61, run=killed)
    month.backfill()
    return ["failed"]


def a_run_that_is_killed_once(month):
    month.night(run=lambda result: month.daemon.record(result, dg.DagsterRunStatus.FAILURE))
    month.is_ok(False)
    month.ticks(6)
    return []  # it mends itself, so nobody is woken


def a_log_replaced_during_its_first_run(month):
    def once_the_log_has_been_read(day, report):
        land(month.root, month.today, size=7)
        return build_report(day, report)

    build_report = pipeline.build_report
    with month.monkeypatch.context() as patch:
        patch.setattr(pipeline, "build_report", once_the_log_has_been_read)
        month.night()
    month.is_ok(False)
    month.ticks(6)
    return ["stale"]


def a_corrected_log(month):
    month.night()
    land(month.root, day := month.some_earlier_day(), size=8)
    month.is_ok(False)
    month.ticks(6, 1, 1)
    assert "corrected its log" in manifest(month.root, day)["reason"]
    return ["stale"]


def files_lost_and_then_corrected(month):
    month.night()
    shutil.rmtree(month.root / "outbox" / "CEDAR" / "emerald" / str(day := month.some_earlier_day()))
    edit(month.root / "landing" / "emerald" / str(day) / "events.csv", ",l,", ",l2,")
    month.ticks(6)
    month.backfill()
    return ["stale"]


def a_members_folder_lost(month):
    month.corrected_by_the_operator(lambda: shutil.rmtree(month.root / "outbox" / "CEDAR"))
    return ["stale"]


def an_mpid_moved_and_an_unrelated_new_subscriber(month):
    day = month.today

    def change():
        edit(month.members, "DOGWOOD,DGW1,,,", f"DOGWOOD,DGW1,,,{day - timedelta(1)}\nELM,DGW1,G2,{day},")
        append(month.members, "DOGWOOD,DGW2,,,")
        append(month.subscriptions, f"FIR,emerald,simple,{day},")

    month.corrected_by_the_operator(change)
    assert manifest(month.root, day, "FIR")["revision"] == 1
    assert "DOGWOOD can still read rows of DGW1" in status(month.root)["days"][-1]["warnings"][-1]
    month.is_ok(False)
    wrong = ("--exchange", "emerald", "--date", day, "--member", "DOGWOOD", "--revision", 1)
    assert cli("withdraw", month.root, *wrong, "--reason", "DGW1 was ELM's").exit_code == 0
    return ["stale"]


def an_affiliation_corrected(month):
    month.corrected_by_the_operator(lambda: edit(month.members, "CEDAR,CED1,,", "CEDAR,CED1,G1,"))
    return ["stale"]


def a_subscription_removed(month):
    month.corrected_by_the_operator(
        lambda: edit(month.subscriptions, "ELM,emerald,simple,2024-08-01", "ELM,emerald,simple,2024-08-05")
    )
    return ["stale"]


def a_class_corrected(month):
    month.corrected_by_the_operator(lambda: append(month.root / "reference" / "classes.csv", "XYZ,nickel,,"))
    return ["stale"]


def a_window_corrected(month):
    periods = [(month.today, 41_000), (month.today + timedelta(1), 200_000)]
    terms = ", ".join(f"{{ from = {day}, window_ns = {window_ns} }}" for day, window_ns in periods)
    month.corrected_by_the_operator(
        lambda: append(month.root / "reference" / "exchanges.toml", f"emerald.simple = [{terms}]")
    )
    assert manifest(month.root, month.today)["files"][0]["rows"] == 0
    return ["stale"]


def a_typing_mistake_that_is_undone(month):
    month.night()
    edit(month.members, "CED1", "CDE1")
    month.ticks(6, 1, 1)
    month.is_ok(False)
    edit(month.members, "CDE1", "CED1")
    assert manifest(month.root, month.today)["revision"] == 1
    return ["stale"]


def a_day_owed_after_its_deadline(month):
    month.night()
    month.at(10)
    day = month.some_earlier_day()
    append(month.subscriptions, f"GINKGO,emerald,simple,{day},{day}")
    month.is_ok(False)
    month.ticks(1, 1, 1, 1)
    return ["late"]


def a_quiet_night(month):
    month.night()
    return []


MISHAPS = [
    a_late_log,
    a_late_log_and_a_webhook_that_redirects,
    a_damaged_log,
    a_quarantine_of_everything,
    a_mistyped_mpid,
    an_outage_all_night,
    a_run_that_is_killed_every_time,
    a_run_that_is_killed_once,
    a_log_replaced_during_its_first_run,
    a_corrected_log,
    files_lost_and_then_corrected,
    a_members_folder_lost,
    an_mpid_moved_and_an_unrelated_new_subscriber,
    an_affiliation_corrected,
    a_subscription_removed,
    a_class_corrected,
    a_window_corrected,
    a_typing_mistake_that_is_undone,
    a_day_owed_after_its_deadline,
]


def a_harmless_change(month):
    def reorder(path):
        header, *rows = path.read_text().splitlines()
        path.write_text("\n".join([header, *month.rng.sample(rows, len(rows)), ""]))

    landed, number = month.root / "landing" / "emerald" / str(month.today), month.today.day
    changes = [
        lambda: (landed / "_SUCCESS").touch(),
        lambda: (landed / "events.csv").write_bytes((landed / "events.csv").read_bytes()),
        lambda: (reorder(month.members), reorder(month.subscriptions)),
        lambda: append(month.members, f"HAZEL,HZ{number},G2,,"),
        lambda: append(month.subscriptions, f"BIRCH,emerald,simple,2025-01-{number:02},2025-01-{number:02}"),
        lambda: append(month.root / "reference" / "classes.csv", f"NEW{number},penny,,"),
    ]
    changes[AUGUST.index(month.today) % len(changes)]()


@pytest.mark.slow
def test_a_month_of_mishaps(root, instance, webhook, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(AUGUST[0]))
    write_reference(root, *(f"{member},emerald,simple,{AUGUST[0]}," for member in SUBSCRIBERS))
    append(root / "reference" / "classes.csv", "underlying,increments,max_price,min_quote_size")
    plan = [a_quiet_night] * (len(AUGUST) - len(MISHAPS)) + random.Random(SEED).sample(MISHAPS, len(MISHAPS))
    with time_machine.travel(datetime(2024, 8, 1, tzinfo=NEW_YORK).timestamp()) as clock:
        month = Month(root, instance, webhook, clock, monkeypatch)
        for month.today, mishap in zip(AUGUST, plan, strict=True):
            print(month.today, mishap.__name__)
            alerts = mishap(month)
            month.ticks(6, 1, 1)
            month.is_ok()
            assert month.told() == alerts

            month.at(15)
            a_harmless_change(month)
            month.is_ok()
            month.ticks(1, 1)
            assert month.told() == []
        month.is_ok()
    assert [fault for verdict in verify(Home.open(root).outbox) for fault in verdict.faults] == []
