"""The code location: every exchange's graph, with the automation."""

import warnings

import dagster as dg

from lto_reports.contract.terms import load_exchanges
from lto_reports.errors import LtoError
from lto_reports.home import Home
from lto_reports.storage.patience import in_a_hurry

from .automation.alerts import alerts_sensor
from .automation.checks import check_definitions
from .automation.day_marks import day_check
from .automation.pruning import pruning_schedule
from .automation.settings import Settings
from .automation.triggers import landing_sensor, nightly_schedule
from .graph import exchange_graph, shared_definitions
from .partitions import first_day_shown, trading_days
from .withdrawal import withdraw_job


def build_definitions(home: Home, settings: Settings) -> dg.Definitions:
    try:
        exchanges = load_exchanges(home.reference)
    except LtoError as error:
        # Failing to load would silence the sensor whose job is to raise the alarm about this.
        dg.get_dagster_logger().error(f"{error}; only the built-in exchanges are loaded")
        exchanges = load_exchanges()
    first_day = first_day_shown(home, exchanges.values(), settings.first_day)
    days = {name: trading_days(exchange, first_day) for name, exchange in exchanges.items()}
    automation = dg.Definitions(
        jobs=[withdraw_job],
        asset_checks=[
            check
            for name in exchanges
            for check in (
                *check_definitions(home, name, settings),
                day_check(home, name, days[name], settings),
            )
        ],
        schedules=[
            *(nightly_schedule(home, name, settings) for name in exchanges),
            *([pruning_schedule(settings.keep_days)] if settings.keep_days else []),
        ],
        sensors=[
            *(landing_sensor(home, name, days[name], settings) for name in exchanges),
            alerts_sensor(home, days, settings),
        ],
    )
    graphs = [_linked_to_source(exchange_graph(exchange, days[name])) for name, exchange in exchanges.items()]
    return dg.Definitions.merge(*graphs, shared_definitions(home, settings.deadline), automation)


def _linked_to_source(graph: dg.Definitions) -> dg.Definitions:
    """So that the UI links each asset to its function."""
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        return dg.Definitions(
            assets=dg.with_source_code_references(list(graph.assets or ())), jobs=graph.jobs
        )


@dg.definitions
def defs() -> dg.Definitions:
    with in_a_hurry():  # or an outage would keep the code location from loading
        return build_definitions(Home.open(), Settings.from_environment())
