"""`lto-reports audit`, as compliance and billing use it."""

import csv
import hashlib
import io
import json
import shutil
from datetime import UTC, date, datetime, timedelta

import pytest

from lto_assets.launches import launch_of
from lto_reports.delivery import DeliveryError, Launch, deliver_day
from tests.delivery.days import built, tamper
from tests.inputs.days import WorkedDay
from tests.ops.homes import MONDAY, TUESDAY, cli, edit, land, manifest, write_reference
from tests.ops.ticks import Daemon, new_york

DAY = ("--exchange", "emerald", "--date", MONDAY)
JULY = date(2024, 7, 31)


def revisions(root, *arguments):
    return json.loads(cli("audit", root, "--json", *arguments).stdout)["revisions"]


def fields(entries, *names):
    return [tuple(entry[name] for name in names) for entry in entries]


def test_it_says_what_a_member_got_from_which_inputs_and_who_changed_it_and_why(root, instance, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(MONDAY))
    land(root)
    daemon = Daemon(root, instance)
    daemon.execute(daemon.sensor(new_york("2024-08-13 02:00")))
    events = land(root, size=6) / "events.csv"
    monkeypatch.setenv("LTO_OPERATOR", "night desk")
    cli("run", root, *DAY, "--reason", "=sizes, mended\n\x1b[2J")
    cli("run", root, *DAY, "--reason", "this changes nothing")

    first, second = found = revisions(root, "--member", "cedar")
    assert fields(found, "revision", "launched_from", "launched_by", "changed_inputs") == [
        (1, "sensor", "emerald_landing", []),
        (2, "command line", "night desk", ["events.csv"]),
    ]
    assert instance.get_run_by_id(second["run_id"]).is_success
    assert (first["reason"], second["reason"]) == (None, manifest(root)["reason"])
    assert second["files"] == manifest(root)["files"]
    checksum = hashlib.sha256(events.read_bytes()).hexdigest()
    assert (str(events), checksum) in fields(second["inputs"], "location", "sha256")
    assert fields(revisions(root, "--member", "DOGWOOD"), "revision") == [(1,)]

    _, line = csv.DictReader(io.StringIO(cli("audit", root, "--member", "CEDAR", "--csv").stdout))
    assert list(line) == list(second)
    assert line["reason"].startswith("'=sizes, mended\n")
    assert f"{checksum}  {events}" in line["inputs"].splitlines()
    shown = cli("audit", root, "--member", "CEDAR", "--verbose").stdout
    for text in ("night desk (command line)", r"r2 (CEDAR): reason: =sizes, mended\n\x1b[2J", checksum):
        assert text in shown


def test_a_run_from_the_ui_has_the_name_given_there_but_a_second_execution_has_none(root, instance):
    land(root)
    job = Daemon(root, instance).repository.get_job("emerald_reports")
    config = {"resources": {"options": {"config": {"operator": "day desk"}}}}
    run = job.execute_in_process(config, instance, partition_key=str(MONDAY)).dagster_run
    assert fields(revisions(root, "--member", "CEDAR"), "launched_from", "launched_by") == [
        ("UI", "day desk")
    ]
    again = run._replace(parent_run_id=run.run_id, root_run_id=run.run_id, tags={"dagster/sensor_name": "x"})
    assert launch_of(instance, again, None, "day desk").model_dump(include={"source", "by"}) == {
        "source": "UI",
        "by": None,
    }


def test_the_deadline_is_the_one_that_was_set_at_the_time(root, monkeypatch):
    now = datetime.now(UTC)
    deliver_day(built(root), due_at=now + timedelta(hours=1))
    deliver_day(built(root, "corrected"), due_at=now)
    deliver_day(built(root, "again"))
    land(root, TUESDAY)
    monkeypatch.setenv("LTO_DEADLINE", "05:00")
    cli("run", root, "--date", TUESDAY)
    monkeypatch.setenv("LTO_DEADLINE", "09:00")
    found = revisions(root, "--member", "CEDAR")
    assert [each["met_deadline"] for each in found] == [True, False, False, False]
    assert [each["due_at"] for each in found[2:]] == [
        "2024-08-13T09:00:00-04:00",
        "2024-08-14T05:00:00-04:00",
    ]


def test_an_accepted_hold_is_listed_with_its_evidence(root):
    WorkedDay(root).set("events", 38, order_id="27", type="limit")
    cli("run", root, *DAY, "--accept", "id_taken", "--reason", "ids were reset")
    ((hold,),) = (each["accepted_holds"] for each in revisions(root, "--member", "CEDAR"))
    assert (hold["kind"], hold["by"], "RJCT" in hold["evidence"][0]) == ("id_taken", "operator", True)
    assert "accepted id_taken, by operator: ids were reset" in cli("audit", root).stdout


def test_a_killed_runs_revision_is_credited_to_it_and_not_to_the_run_that_found_it(root):
    deliver_day(day := built(root))
    deliver_day(built(root, "corrected"), reason="the killed run's", launch=Launch(source="UI", by="first"))
    max((root / "audit" / day.key).iterdir()).unlink()  # its second record
    result = cli("audit", root, "--member", "CEDAR")
    assert "has not ended, so what it sent is not listed (CEDAR)" in result.stderr

    deliver_day(day, reason="the rerun's", launch=Launch(source="UI", by="second"))
    found = revisions(root, "--member", "CEDAR")[1:]
    assert fields(found, "revision", "reason", "launched_by") == [(2, "the killed run's", "first")]
    assert cli("audit", root).stderr == ""


def test_lost_records_and_failed_members_are_never_passed_over(root):
    deliver_day(day := built(root))
    deliver_day(built(root, "corrected"))
    shutil.rmtree(root / "audit")
    deliver_day(day)
    (found,) = revisions(root, "--member", "CEDAR")
    assert (found["revision"], found["launched_from"]) == (2, None)
    assert [note.partition(":")[0] for note in found["notes"]] == [
        "found in place",
        "no record has revision 1",
    ]

    tamper(day, "CEDAR", lambda _, alders: alders)
    with pytest.raises(DeliveryError):
        deliver_day(day)
    (root / "audit" / day.key / "1-cut.json").write_text("{")
    result = cli("audit", root, "--json")
    assert (result.exit_code, len(json.loads(result.stdout)["revisions"])) == (1, 3)
    assert "could not deliver to CEDAR" in result.stderr
    assert "1-cut.json: damaged" in result.stderr


def test_it_filters_and_needs_no_reference_data(root):
    for trade_date in (MONDAY, TUESDAY):
        land(root, trade_date)
        cli("run", root, "--date", trade_date)
    (root / "reference" / "members.csv").write_text("broken")
    for arguments, dates in [
        (["--from", TUESDAY], [TUESDAY]),
        (["--to", MONDAY, "--exchange", "EMERALD"], [MONDAY]),
        (["--exchange", "pearl"], []),
    ]:
        found = revisions(root, "--member", "CEDAR", *arguments)
        assert [each["trade_date"] for each in found] == list(map(str, dates))
    assert cli("audit", root, "--exchange", "pearl", "--csv").stdout.startswith("trade_date,exchange,")
    assert "not a member on any of these days: CEDR" in cli("audit", root, "--member", "CEDR").stderr
    assert cli("audit", root, "--exchange", "../landing").exit_code == 2
    assert "mistyped" in cli("audit", root.with_name("none")).stderr


def test_subscribers_are_counted_by_month_and_a_restatement_or_a_trial_is_not_billed(root):
    write_reference(
        root,
        f"CEDAR,emerald,simple,2024-07-30,{TUESDAY}",
        f"DOGWOOD,emerald,resting,{MONDAY},{MONDAY}",
        "ALDER,emerald,simple,2024-08-31,2024-09-02",  # a weekend and Labor Day
    )
    for trade_date, size in ((JULY, 5), (MONDAY, 5), (MONDAY, 6)):
        land(root, trade_date, size=size)
        cli("run", root, "--date", trade_date)
    land(root, TUESDAY)
    cli("run", root, "--date", TUESDAY, "--deliver-to", root / "trial")
    edit(root / "reference" / "subscriptions.csv", f"DOGWOOD,emerald,resting,{MONDAY},{MONDAY}\n", "")

    result = cli("audit", root, "--subscribers", "--csv")
    assert result.stdout.splitlines() == [
        "month,exchange,report,member_id,first_day,last_day,days_subscribed,days_delivered",
        "2024-07,emerald,simple,CEDAR,2024-07-30,2024-07-31,2,1",
        "2024-08,emerald,resting,DOGWOOD,2024-08-12,2024-08-12,0,1",
        "2024-08,emerald,simple,CEDAR,2024-08-01,2024-08-13,9,1",
    ]
    assert f"only to {root / 'trial'}" in result.stderr
    august = cli("audit", root, "--subscribers", "--json", "--from", "2024-08-01", "--member", "CEDAR")
    assert fields(json.loads(august.stdout)["subscribers"], "month", "days_subscribed") == [("2024-08", 9)]
    assert f"r1 elsewhere (CEDAR): sent to {root / 'trial'}" in cli("audit", root, "--from", TUESDAY).stdout

    edit(root / "reference" / "members.csv", "CEDAR,CED1,,,", f"CEDAR,CED1,,,{MONDAY}")
    notes = cli("audit", root, "--subscribers", "--member", "CEDAR", "--member", "CEDR", "--to", "2999-01-01")
    for note in ("subscribed on these days: CEDR", "no MPID: CEDAR", "since none has ended"):
        assert note in notes.stderr
