"""An exchange turns the `cancels` report on, and later changes its window."""

from lto_assets.automation.settings import Settings
from lto_assets.definitions import build_definitions
from lto_reports.home import Home
from tests.ops.homes import MONDAY, append, cli, edit, manifest, states
from tests.support.inputs import write_home
from tests.support.scenario import scenario

HIT = """
    0          order  R  CED1  sell 10 @1.25
    .          away   XCBO  1.30x20 1.40x15
    1_000_123  order  T  DGW1  buy  10 @1.25  ioc
    .          trade  R  T  10
    1_061_357  cancel R  sent
"""
DAY = f"emerald {MONDAY}"


def cancels_assets(root):
    keys = build_definitions(Home.open(root), Settings()).resolve_asset_graph().get_all_asset_keys()
    return [key.to_user_string() for key in keys if "cancels" in key.path[-1]]


def cedars_cancels(root):
    current = manifest(root)
    return current["revision"], {f["format"]: f["rows"] for f in current["files"] if f["report"] == "cancels"}


def test_from_the_terms_to_the_members_files(tmp_path):
    write_home(tmp_path, scenario(HIT))
    terms = tmp_path / "reference" / "exchanges.toml"
    assert "Cancels" not in cli("run", tmp_path, "--date", MONDAY).stdout
    assert (cancels_assets(tmp_path), cedars_cancels(tmp_path)) == ([], (1, {}))

    terms.write_text("[emerald]\ncancels = [{ from = 2024-08-12, window_ns = 200_000 }]")
    assert cancels_assets(tmp_path) == ["emerald/cancels_report"]
    assert states(tmp_path, "--to", MONDAY)[DAY] == "delivered"

    append(tmp_path / "reference" / "subscriptions.csv", "CEDAR,emerald,cancels,2024-08-12,")
    assert states(tmp_path, "--to", MONDAY)[DAY] != "delivered"
    assert "Cancels" in cli("run", tmp_path, "--date", MONDAY).stdout
    assert cedars_cancels(tmp_path) == (2, {"csv": 1, "parquet": 1})
    assert manifest(tmp_path, member="DOGWOOD")["revision"] == 1
    for path in (tmp_path / "outbox" / "CEDAR").rglob("*_r2.[ch]*"):
        assert "DGW1" not in path.read_text()

    edit(terms, "200_000", "60_000")
    assert states(tmp_path, "--to", MONDAY)[DAY] == "stale"
    cli("run", tmp_path, "--date", MONDAY)
    assert cedars_cancels(tmp_path) == (3, {"csv": 0, "parquet": 0})
