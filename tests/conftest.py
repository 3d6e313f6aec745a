import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.support.browser", "tests.support.s3"]

# No test may reach a developer's own home, Dagster instance or AWS account.
for name in [name for name in os.environ if name.startswith(("LTO_", "AWS_", "DAGSTER_"))]:
    del os.environ[name]
os.environ.update(
    AWS_ACCESS_KEY_ID="test",
    AWS_SECRET_ACCESS_KEY="test-secret",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    DAGSTER_DISABLE_TELEMETRY="1",
)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


# `make test` has about a minute on two cores, which goes first to the rules and the comparison with the
# model. These folders and files do not fit beside them, or need other programs.
SLOW = """
    benchmarks  explain  importers  status
    delivery/test_audit.py  delivery/test_failures.py  delivery/test_files.py  delivery/test_s3.py
    delivery/test_planted_names.py
    inputs/test_damage.py  inputs/test_exports.py  inputs/test_file_forms.py  inputs/test_floods.py
    inputs/test_mutations.py  inputs/test_parquet_forms.py  inputs/test_pipeline.py
    inputs/test_spoilt_cells.py  inputs/test_table_logs.py
    ops  plausibility/test_captures.py  plausibility/test_clocks.py  plausibility/test_recent_days.py
    plausibility/test_vendor_terms.py  plausibility/test_warnings.py  rules/test_random_captures.py
    simulator/test_demo.py  simulator/test_sessions.py  simulator/test_upgrade.py
    summary/test_command.py  summary/test_export.py  summary/test_sql.py
"""
SLOW_PATHS = [Path(__file__).parent / name for name in SLOW.split()]
# These take minutes each, so they start first and the rest fill in around them.
LONGEST = ("test_month.py", "test_promises.py", "test_production.py", "test_ui.py", "test_extending.py")
SLOW_FIXTURES = {"s3_server", "browser"}


@pytest.hookimpl(tryfirst=True)  # before `-m` reads the markers
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST)
    for item in items:
        listed = any(map(item.path.is_relative_to, SLOW_PATHS)) and not item.get_closest_marker("quick")
        if listed or SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
