"""A held day, as the operator meets it: on the command line, in `status`, at the webhook and in the audit."""

import json
import re
import shutil

import pytest

from lto_assets import runs
from lto_reports import pipeline
from lto_reports.delivery import delivery_history
from lto_reports.errors import HeldError
from lto_reports.home import Day, Home
from tests.inputs.days import WorkedDay
from tests.ops.homes import MONDAY, cli, manifest, status
from tests.ops.ticks import Daemon, new_york

DAY = ("--exchange", "emerald", "--date", str(MONDAY))
RANGE = ("--exchange", "emerald", "--from", str(MONDAY), "--to", str(MONDAY))
BOTH = ("--accept", "id_taken", "--accept", "crossed_quotes")


@pytest.fixture
def worked(root):
    """With one hold in the log, and one in the away quotes."""
    day = WorkedDay(root)
    day.set("events", 38, order_id="27", type="limit")
    day.put(
        "away_quotes", day.frame("away_quotes").rename({"bid_price": "ask_price", "ask_price": "bid_price"})
    )
    return day


def accepted(root):
    record = delivery_history(Day(Home.open(root), "emerald", MONDAY))[-1]
    return [(each.kind, each.by, each.why) for each in record.accepted]


def kinds_named(result):
    return re.findall(r"--accept (\w+)$", result.stderr, re.MULTILINE)


def test_a_day_is_held_until_every_kind_is_accepted(root, worked):
    for command in ("check", "run"):
        result = cli(command, root, *DAY)
        assert (result.exit_code, kinds_named(result)) == (1, ["id_taken", "crossed_quotes"])
    report = status(root, *RANGE)
    assert (report["ok"], report["days"][0]["state"]) == (False, "held")
    assert "RJCT at seq 37" in report["days"][0]["cause"]
    assert kinds_named(cli("backfill", root, *RANGE, *BOTH[:2])) == ["crossed_quotes"]
    assert cli("run", root, *DAY, "--accept", "everything").exit_code == 2
    assert not (root / "outbox").exists()

    assert cli("check", root, *DAY, *BOTH).exit_code == 0
    assert cli("run", root, *DAY, *BOTH, "--reason", "Confirmed").exit_code == 0
    assert accepted(root) == [
        ("id_taken", "operator", "Confirmed"),
        ("crossed_quotes", "operator", "Confirmed"),
    ]
    [day] = status(root, *RANGE)["days"]
    assert day["state"] == "delivered"
    assert any("accepted: crossed_quotes" in warning for warning in day["warnings"])
    assert "Confirmed" not in json.dumps(manifest(root))


def test_the_same_files_only_warn_once_delivered_but_other_files_or_another_mapping_do_not(root, worked):
    cli("run", root, *DAY, *BOTH)
    shutil.rmtree(root / "warehouse")
    worked.path("events").touch()
    again = cli("run", root, *DAY)
    assert (again.exit_code, manifest(root)["revision"]) == (0, 1)
    assert "delivered before from the same files: id_taken" in again.stderr

    worked.map("[events.codes.side]\nB = 'buy'")
    assert cli("run", root, *DAY).exit_code == 1
    worked.map("")
    worked.set("events", 2, client_ref="other")
    assert cli("run", root, *DAY).exit_code == 1


def test_accepting_a_day_for_a_look_does_not_release_it_to_the_members(root, worked, tmp_path):
    assert cli("run", root, *DAY, *BOTH, "--deliver-to", tmp_path / "look").exit_code == 0
    assert cli("run", root, *DAY).exit_code == 1


def test_a_correction_with_only_a_header_wipes_nothing(root):
    worked = WorkedDay(root)
    cli("run", root, *DAY)
    worked.put("events", worked.frame("events").clear())
    assert kinds_named(cli("run", root, *DAY)) == ["no_events"]
    assert (manifest(root)["revision"], status(root, *RANGE)["days"][0]["state"]) == (1, "held")


def test_a_quarantine_of_what_cannot_be_true_is_not_lifted_by_running_again(root):
    WorkedDay(root).set("events", 4, side="sell")
    assert cli("run", root, *DAY, "--quarantine").exit_code == 0
    assert "on the same side" in cli("run", root, *DAY).stderr
    assert (cli("run", root, *DAY, "--quarantine").exit_code, manifest(root)["revision"]) == (0, 1)


def test_an_exchange_can_accept_a_kind_for_good(root, worked):
    rows = ["exchange,kind,why,end_date", "emerald,id_taken,One gateway,", "pearl,crossed_quotes,x,"]
    worked.put("accepted_holds", "\n".join([*rows, "emerald,crossed_quotes,Over,2024-08-09"]))
    assert kinds_named(cli("run", root, *DAY)) == ["crossed_quotes"]
    worked.append("accepted_holds", "", "MIAX Emerald,crossed_quotes,Our feed,")
    assert cli("run", root, *DAY).exit_code == 0
    assert accepted(root) == [
        ("id_taken", "reference", "One gateway"),
        ("crossed_quotes", "reference", "Our feed"),
    ]


def test_a_program_accepts_once_for_both_assets(worked):
    with pytest.raises(HeldError) as held:
        pipeline.ingest_events(worked.day)
    pipeline.ingest_events(worked.day, accept=held.value.kinds)
    assert pipeline.ingest_away_quotes(worked.day).details["accepted"][0]["kind"] == "crossed_quotes"


def test_a_held_day_raises_one_alert_with_no_input_in_it(root, worked, instance, webhook):
    daemon = Daemon(root, instance, webhook_url=webhook.url)
    cli("run", root, *DAY)
    for _ in range(2):
        daemon.sensor(new_york("2024-08-13 02:00"), "alerts")
    [alert] = [each for each in webhook.alerts if each["run_id"]]
    assert alert["kind"] == "held"
    assert "(id_taken, crossed_quotes)" in alert["text"]
    assert "RJCT" not in alert["text"]
    assert runs.failure_kind(instance, instance.get_runs()[0]) == "HeldError"
