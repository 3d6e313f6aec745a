"""The definitions, as Dagster sees them."""

from pathlib import Path

import dagster as dg
import pytest
import yaml

from lto_assets.automation.settings import Settings
from lto_assets.definitions import build_definitions
from lto_assets.runs import CODE_LOCATION
from lto_reports.errors import LtoError
from lto_reports.home import Home
from tests.ops.homes import DAMAGED_VALUE, MONDAY, edit, land, manifest
from tests.ops.ticks import new_york
from tests.support.inputs import read_csv
from tests.support.scenario import WORKED

UPSTREAM = ["raw_events", "away_quotes", "bbo_snapshots", "window_matches"]
REPORTS = ["simple", "complex", "resting"]
CHECKS = [
    *("day_has_ended", "current_data", "subscribed", "declared_columns"),
    *("own_rows", "inside_window", "sizes_consistent", "rows_add_up"),
]


@pytest.fixture
def defs(root):
    return build_definitions(Home.open(root), Settings(first_day=MONDAY))


def run(defs, instance, *names, **options):
    return defs.resolve_job_def("emerald_reports").execute_in_process(
        {"resources": {"options": {"config": options}}},
        instance,
        partition_key=str(MONDAY),
        asset_selection=[dg.AssetKey(["emerald", name]) for name in names] or None,
        raise_on_error=False,
    )


def verdicts(result):
    checks = result.get_asset_check_evaluations()
    return {(check.asset_key.path[1], check.check_name): check.passed for check in checks}


def test_each_exchange_has_a_described_group_with_the_reports_that_it_offers(defs):
    dg.Definitions.validate_loadable(defs)
    specs = defs.resolve_all_asset_specs()
    for exchange in ("miax", "pearl", "emerald", "sapphire"):
        reports = [f"{name}_report" for name in REPORTS if (exchange, name) != ("pearl", "complex")]
        group = {tuple(spec.key.path) for spec in specs if spec.group_name == exchange}
        assert group == {(exchange, name) for name in (*UPSTREAM, *reports, "member_delivery")}
    assert all(spec.description for spec in specs)


def test_each_asset_depends_on_those_that_it_reads(defs):
    specs = [spec for spec in defs.resolve_all_asset_specs() if spec.group_name == "emerald"]
    assert {dep.asset_key.path[0] for spec in specs for dep in spec.deps} == {"emerald"}
    assert {spec.key.path[1]: {dep.asset_key.path[1] for dep in spec.deps} for spec in specs} == {
        "raw_events": set(),
        "away_quotes": {"raw_events"},
        "window_matches": {"raw_events"},
        "bbo_snapshots": {"raw_events", "away_quotes"},
        **{f"{name}_report": {"window_matches", "bbo_snapshots"} for name in REPORTS},
        "member_delivery": {f"{name}_report" for name in REPORTS},
    }


def test_a_reports_asset_shows_the_columns_that_members_get(defs):
    specs = {tuple(spec.key.path): spec for spec in defs.resolve_all_asset_specs()}
    for name in REPORTS:
        shown = specs["emerald", f"{name}_report"].metadata["dagster/column_schema"].columns
        header = read_csv(WORKED / "expected" / "emerald" / str(MONDAY) / f"{name}.csv")[0]
        assert [column.name for column in shown] == list(header)


def test_partitions_are_sessions_and_appear_at_the_next_midnight(defs):
    days = defs.resolve_job_def("emerald_reports").partitions_def
    keys = days.get_partition_keys(new_york("2025-01-11 00:00"))
    assert keys[-7:] == ["2024-12-31", *(f"2025-01-{day:02}" for day in (2, 3, 6, 7, 8, 10))]
    assert days.get_partition_keys(new_york("2025-01-10 23:59"))[-1] == "2025-01-08"


def test_assets_show_numbers_and_checks(root, defs, instance):
    land(root)
    result = run(defs, instance)
    shown = {
        event.asset_key.path[1]: {name: entry.value for name, entry in event.materialization.metadata.items()}
        for event in result.get_asset_materialization_events()
    }
    assert [name for name in shown if "seconds" not in shown[name]] == []
    rows = {name: shown[name]["rows"] for name in ("simple_report", "complex_report", "member_delivery")}
    assert rows == {"simple_report": 4, "complex_report": 0, "member_delivery": 4}
    assert shown["window_matches"]["races"] == 2
    assert verdicts(result) == {(f"{name}_report", check): True for name in REPORTS for check in CHECKS}

    # The warehouse now has CED1's rows under a member that no longer owns it.
    edit(root / "reference" / "members.csv", "CEDAR,CED1,", "CEDAR,CED2,")
    failed = {
        check for (_, check), passed in verdicts(run(defs, instance, "simple_report")).items() if not passed
    }
    assert failed == {"current_data", "own_rows", "rows_add_up"}


def test_run_config_can_quarantine_and_give_a_reason(root, defs, instance):
    land(root, damaged=True)
    (failure,) = run(defs, instance).get_step_failure_events()
    first_line = failure.step_failure_data.error.message.splitlines()[0]
    assert "events.csv, row 9, column qty" in first_line
    assert DAMAGED_VALUE in first_line
    assert not failure.step_failure_data.error.context

    assert run(defs, instance, quarantine=True).success
    land(root)
    assert run(defs, instance, reason="ABC is mended").success
    assert (manifest(root)["revision"], manifest(root)["reason"]) == (2, "ABC is mended")


def test_delivery_launched_alone_stops_a_report_altered_in_the_warehouse(root, defs, instance):
    land(root)
    assert run(defs, instance, *UPSTREAM, *(f"{name}_report" for name in REPORTS)).success
    folder = root / "warehouse" / "emerald" / str(MONDAY) / "simple_report"
    (cedar,), (dogwood,) = (list(folder.glob(f"*/*{member}*")) for member in ("CEDAR", "DOGWOOD"))
    cedar.write_bytes(dogwood.read_bytes())

    (failure,) = run(defs, instance, "member_delivery").get_step_failure_events()
    assert "CEDAR" in failure.step_failure_data.user_failure_data.description
    assert manifest(root, member="CEDAR") is None
    assert manifest(root, member="DOGWOOD")["revision"] == 1


def test_a_closure_added_since_the_definitions_loaded_stops_the_run(root, defs, instance):
    land(root)
    (root / "reference" / "exchanges.toml").write_text("[emerald]\nclosures = [{ date = 2024-08-12 }]")
    (failure,) = run(defs, instance).get_step_failure_events()
    assert "not a trading day" in failure.step_failure_data.user_failure_data.description


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LTO_FIRST_DAY", "12/8/24"),
        ("LTO_DEADLINE", "25:00"),
        ("LTO_DEADLINE", "630"),
        ("LTO_POLL_SECONDS", "0"),
        ("LTO_KEEP_DAYS", "0"),
        ("LTO_UI_URL", "dagster:3000"),
        ("LTO_WEBHOOK_URL", "hooks"),
    ],
)
def test_a_wrong_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(LtoError, match=name):
        Settings.from_environment()


def test_settings_are_trimmed_and_blank_ones_are_unset(monkeypatch):
    for name, value in {"DEADLINE": " 7:05 ", "POLL_SECONDS": " ", "FIRST_DAY": "", "UI_URL": ""}.items():
        monkeypatch.setenv(f"LTO_{name}", value)
    settings = Settings.from_environment()
    assert (str(settings.deadline), settings.poll_seconds, settings.first_day) == ("07:05:00", 30, None)


def test_a_wrong_webhook_url_is_not_repeated(monkeypatch):
    monkeypatch.setenv("LTO_WEBHOOK_URL", "hooks/secret")
    with pytest.raises(LtoError) as refusal:
        Settings.from_environment()
    assert "secret" not in str(refusal.value)


def test_each_asset_links_to_a_function_of_its_own_name(tmp_path):
    graph = build_definitions(Home.open(tmp_path), Settings()).resolve_asset_graph()
    for name, function in [("raw_events",) * 2, ("member_delivery",) * 2, ("resting_report", "report")]:
        (link,) = (
            graph.get(dg.AssetKey(["emerald", name])).metadata["dagster/code_references"].code_references
        )
        assert (
            Path(link.file_path).read_text().splitlines()[link.line_number - 1].startswith(f"def {function}(")
        )


def test_the_checkout_and_production_agree_on_the_location_and_turn_telemetry_off():
    def read(name):
        return yaml.safe_load((Path(__file__).parents[2] / name).read_text())

    assert read("workspace.yaml")["load_from"] == [{"python_module": CODE_LOCATION}]
    assert read("infra/workspace.yaml")["load_from"][0]["grpc_server"]["location_name"] == CODE_LOCATION
    for setting in ("telemetry", "concurrency"):
        assert read("dagster.yaml")[setting] == read("infra/dagster.yaml")[setting]
    assert read("dagster.yaml")["telemetry"] == {"enabled": False}
