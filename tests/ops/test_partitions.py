"""Which days the UI has, and what each of them shows."""

import shutil
from datetime import date

import dagster as dg
import pytest
from dagster._core.event_api import PartitionKeyFilter

from tests.inputs.days import WorkedDay
from tests.ops.homes import (
    DAMAGED_VALUE,
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    cli,
    edit,
    land,
    manifest,
    states,
    status,
    write_reference,
)
from tests.ops.ticks import Daemon, new_york

DELIVERY = dg.AssetKey(["emerald", "member_delivery"])
NIGHT = new_york("2024-08-13 02:00")


def partitions(root, exchange="emerald", **settings):
    job = Daemon(root, None, **settings).repository.get_job(f"{exchange}_reports")
    return job.partitions_def.get_partition_keys()


def observations(instance, trade_date=MONDAY):
    wanted = dg.AssetRecordsFilter(DELIVERY, asset_partitions=[str(trade_date)])
    return instance.fetch_observations(wanted, limit=100).records


def shown(instance, trade_date=MONDAY):
    """Whether the day's check passes, with the text on its partition."""
    key = dg.AssetCheckKey(DELIVERY, "day_status")
    storage, partition = instance.event_log_storage, PartitionKeyFilter(key=str(trade_date))
    check = storage.get_latest_asset_check_execution_by_key([key], partition)[key].evaluation
    assert observations(instance, trade_date)[0].asset_observation.metadata == check.metadata
    return check.passed, *(check.metadata[name].value for name in ("state", "cause", "warnings_now"))


def colour(daemon, trade_date=MONDAY, exchange="emerald"):
    """As the Partitions tab has it."""
    days, key = daemon.repository.get_job(f"{exchange}_reports").partitions_def, str(trade_date)
    found = daemon.instance.get_status_by_partition(dg.AssetKey([exchange, "member_delivery"]), [key], days)[
        key
    ]
    return found.name if found else "MISSING"


def test_they_start_at_the_earliest_day_that_is_landed_delivered_or_set(root):
    write_reference(root)
    assert len(partitions(root)) == 1, "the session with which the automation would begin"
    land(root, WEDNESDAY)
    assert partitions(root)[0] == partitions(root, "pearl")[0] == str(WEDNESDAY)
    assert partitions(root, first_day=date(2024, 9, 3))[0] == str(WEDNESDAY)
    assert partitions(root, first_day=date(2024, 8, 10))[0] == str(MONDAY)
    assert partitions(root, first_day=date(2001, 1, 1))[0] == "2021-05-06"

    folder = land(root, TUESDAY)
    assert cli("run", root, "--date", TUESDAY).exit_code == 0
    shutil.rmtree(folder)
    assert partitions(root)[0] == str(TUESDAY)


def test_no_day_is_shut_out_because_an_area_could_not_be_listed(root, monkeypatch):
    write_reference(root)
    monkeypatch.setenv("LTO_LANDING", "s3://out-of-reach")
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    assert partitions(root)[0] == "2021-05-06"


def test_a_held_day_shows_its_evidence_before_its_deadline_and_then_what_was_accepted(root, instance):
    WorkedDay(root).set("events", 38, order_id="27", type="limit")
    day, daemon = ("--exchange", "emerald", "--date", MONDAY), Daemon(root, instance)
    cli("run", root, *day)
    daemon.sensor(NIGHT, "alerts")
    passed, state, cause, _ = shown(instance)
    assert (passed, state, "RJCT at seq 37" in cause) == (False, "held", True)

    cli("run", root, *day, "--accept", "id_taken")
    daemon.sensor(NIGHT, "alerts")
    passed, state, cause, warnings = shown(instance)
    assert (passed, state, cause, "id_taken" in warnings) == (True, "delivered", "none", True)
    made = instance.get_latest_materialization_event(DELIVERY).asset_materialization
    assert made.metadata["holds_accepted"].value == "id_taken"


def test_only_the_stale_day_turns_red_and_only_a_change_is_recorded(root, instance):
    for trade_date in (MONDAY, TUESDAY):
        land(root, trade_date)
        cli("run", root, "--date", trade_date)
    daemon, lost = Daemon(root, instance), root / "outbox" / "CEDAR" / "emerald" / str(MONDAY)
    lost.rename(root / "aside")
    for _ in range(2):
        daemon.sensor(NIGHT, "alerts")
    assert shown(instance)[:3] == (False, "stale", "delivered files are missing or altered (CEDAR)")
    assert shown(instance, TUESDAY)[:2] == (True, "delivered")
    assert len(observations(instance)) == 1
    assert (colour(daemon), colour(daemon, TUESDAY)) == ("FAILED", "MATERIALIZED")
    assert (len(instance.get_runs()), states(root)[f"emerald {MONDAY}"]) == (3, "stale")

    (root / "aside").rename(lost)
    daemon.sensor(NIGHT, "alerts")
    assert (shown(instance)[:3], colour(daemon)) == ((True, "delivered", "none"), "MATERIALIZED")


def test_a_day_with_no_subscribers_says_so_and_is_not_green_once_it_has_some(root, instance):
    write_reference(root, f"CEDAR,emerald,simple,{TUESDAY},")
    land(root)
    daemon = Daemon(root, instance)
    result = daemon.repository.get_job("emerald_reports").execute_in_process(
        instance=instance, partition_key=str(MONDAY)
    )
    assert any("nobody subscribes" in entry.user_message for entry in instance.all_logs(result.run_id))
    daemon.sensor(NIGHT, "alerts")
    assert (shown(instance)[:2], colour(daemon)) == ((True, "not owed"), "MISSING")
    edit(root / "reference" / "subscriptions.csv", str(TUESDAY), str(MONDAY))
    daemon.sensor(NIGHT, "alerts")
    assert (shown(instance)[:2], colour(daemon)) == ((False, "ready"), "MISSING")


def test_each_exchange_in_one_run_has_its_own_outcome_and_its_own_alert(root, instance, webhook, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(MONDAY))
    names = ("miax", "pearl", "emerald", "sapphire")
    write_reference(root, *(f"CEDAR,{name},simple,{MONDAY},{MONDAY}" for name in names))
    for name in names:
        folder = land(root, exchange=name, damaged=name == "miax")
        if name == "pearl":
            (folder / "events.csv").write_text((folder / "events.csv").read_text().splitlines(True)[0])
    daemon = Daemon(root, instance, webhook_url=webhook.url)
    daemon.now = NIGHT
    everything = daemon.repository.get_job("__ASSET_JOB")
    everything.execute_in_process(
        instance=instance,
        tags={"dagster/partition": str(MONDAY)},
        asset_selection=list(daemon.repository.asset_graph.materializable_asset_keys),
        raise_on_error=False,
    )
    days = {day["exchange"]: day for day in status(root, "--to", MONDAY)["days"]}
    assert [days[name]["state"] for name in names] == ["failed", "held", "delivered", "delivered"]
    assert (DAMAGED_VALUE in days["miax"]["cause"], "--accept no_events" in days["pearl"]["cause"]) == (
        True,
        True,
    )
    for _ in range(2):
        daemon.sensor(NIGHT, "alerts")
    alerts = [(each["kind"], each["exchanges"]) for each in webhook.alerts if each["run_id"]]
    assert sorted(alerts) == [("failed", ["miax"]), ("held", ["pearl"])]
    assert [colour(daemon, exchange=name) for name in names] == ["FAILED"] * 2 + ["MATERIALIZED"] * 2


def test_a_day_withdrawn_from_the_ui_turns_red_and_only_one_days_run_delivers_it_again(
    root, instance, webhook
):
    land(root)
    cli("run", root, "--date", MONDAY)
    daemon = Daemon(root, instance, webhook_url=webhook.url)
    config = {
        "exchange": "emerald",
        "date": str(MONDAY),
        "member": "CEDAR",
        "reason": "Wrong",
        "operator": "desk",
    }
    for given, is_withdrawn in ((config, None), (config | {"dry_run": False}, True)):
        daemon.repository.get_job("withdraw_delivery").execute_in_process(
            {"ops": {"withdraw": {"config": given}}}, instance
        )
        assert manifest(root).get("withdrawn") is is_withdrawn
    assert "launched by desk (UI)" in cli("audit", root, "--withdrawals").stdout
    daemon.sensor(NIGHT, "alerts")
    assert (shown(instance)[:2], colour(daemon)) == ((False, "withdrawn"), "FAILED")
    assert [each["kind"] for each in webhook.alerts if "was withdrawn" in each["text"]] == ["stale"]

    job = daemon.repository.get_job("emerald_reports")
    for tags, is_withdrawn in (({"dagster/backfill": "abc"}, True), ({}, None)):
        job.execute_in_process(instance=instance, partition_key=str(MONDAY), tags=tags)
        assert manifest(root).get("withdrawn") is is_withdrawn


def test_a_failed_day_is_cleared_when_it_turns_out_not_to_be_owed(root, instance, monkeypatch):
    monkeypatch.setenv("LTO_FIRST_DAY", str(MONDAY))
    write_reference(root, f"CEDAR,emerald,simple,{MONDAY},")
    cli("run", root, "--date", MONDAY)
    daemon, morning = Daemon(root, instance), new_york("2024-08-13 07:00")
    daemon.sensor(morning, "alerts")
    assert shown(instance)[:2] == (False, "failed")
    edit(root / "reference" / "subscriptions.csv", str(MONDAY), str(TUESDAY))
    daemon.sensor(morning, "alerts")
    assert shown(instance)[:2] == (True, "not owed")


def test_every_check_is_about_the_latest_delivery_or_the_ui_would_hide_it(root, instance):
    land(root)
    daemon = Daemon(root, instance)
    for _ in range(2):
        cli("run", root, "--date", MONDAY)
        daemon.sensor(NIGHT, "alerts")
    (latest,) = instance.fetch_materializations(DELIVERY, limit=1).records
    for name in ("day_status", "no_day_is_late", "no_day_is_stale"):
        result = instance.get_latest_asset_check_evaluation_record(
            dg.AssetCheckKey(DELIVERY, name)
        ).evaluation
        assert (result.passed, result.target_materialization_data.storage_id) == (True, latest.storage_id)


@pytest.mark.parametrize("partition", [str(MONDAY), None])
def test_the_check_can_be_executed_for_a_day_or_for_none(root, instance, partition):
    land(root, damaged=True)
    cli("run", root, "--date", MONDAY)
    daemon = Daemon(root, instance)
    daemon.sensor(NIGHT, "alerts")
    job = daemon.repository.get_job("__ASSET_JOB").get_subset(
        asset_selection=set(), asset_check_selection={dg.AssetCheckKey(DELIVERY, "day_status")}
    )
    tags = {"dagster/partition": partition} if partition else {}
    results = job.execute_in_process(instance=instance, tags=tags).get_asset_check_evaluations()
    assert [each.description for each in results] == ([f"{MONDAY} is failed"] if partition else [])
