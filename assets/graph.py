"""One exchange's assets and job. An asset takes its day, calls the library, and tells the UI what it made."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import dagster as dg
from pydantic import Field

from lto_reports import pipeline
from lto_reports.delivery import CHECKS, History, deliver_day, inspect_report
from lto_reports.errors import LtoError, StorageError
from lto_reports.home import Day, Home
from lto_reports.rule531 import calendar
from lto_reports.rule531.reports import REPORTS
from lto_reports.rule531.terms import Exchange
from lto_reports.tables.declaration import Table
from lto_reports.tables.warehouse import BBO_SNAPSHOTS, KEPT_AWAY_QUOTES, RAW_EVENTS, WINDOW_MATCHES
from lto_reports.warehouse import Build

from . import metadata, runs
from .liveness import sign_of_life

DELIVERY = "member_delivery"
_DELIVERY_DESCRIPTION = (
    "Each subscriber's reports as CSV and Parquet, then the manifest that names them. Whatever launched it, "
    "it lets through only the member's own rows (Rule 531(a)(3)), for a day that has ended (Rule 531(a)(4))."
)
_WEEKENDS = "0 0 * * 0,6"
# Dagster needs the holidays ahead as a list, which is made anew whenever the definitions load.
_HOLIDAY_YEARS_AHEAD = 3


class Options(dg.ConfigurableResource[None]):
    """What the operator can choose for one run."""

    quarantine: bool = Field(
        default=False, description="Leave out the underlyings that have damaged rows, and deliver the rest."
    )
    reason: str | None = Field(
        default=None, description="Why the day is restated. Members read this in their manifests."
    )


@dataclass(frozen=True)
class _Made:
    metadata: dict[str, Any]
    warnings: Sequence[str] = ()
    checks: Sequence[dg.AssetCheckResult] = ()


@dataclass(frozen=True)
class _Launch:
    """How a run was launched."""

    options: Options
    unattended: bool


_Step = Callable[[Day, _Launch], _Made]


def exchange_graph(home: Home, exchange: Exchange) -> dg.Definitions:
    """The exchange's group of assets, and the job that makes them for one trading day."""
    days = trading_days(exchange)

    def asset(
        name: str, step: _Step, deps: Sequence[str], table: Table | None, checked: bool = False
    ) -> dg.AssetsDefinition:
        key = dg.AssetKey([exchange.id, name])
        checks = CHECKS if checked else {}

        @dg.asset(
            key=key,
            deps=[dg.AssetKey([exchange.id, dep]) for dep in deps],
            group_name=exchange.id,
            partitions_def=days,
            description=table.description if table else _DELIVERY_DESCRIPTION,
            metadata=metadata.of_table(table) if table else None,
            kinds={"polars", "parquet"} if table else {"csv", "parquet"},
            # Not blocking: that holds only within one run, so delivery has a gate of its own.
            check_specs=[dg.AssetCheckSpec(check, asset=key, description=checks[check]) for check in checks],
        )
        def make(
            context: dg.AssetExecutionContext, home: dg.ResourceParam[Home], options: Options
        ) -> Iterator[dg.MaterializeResult[None]]:
            day = Day(home, exchange.id, date.fromisoformat(context.partition_key))
            yield _execute(context, step, day, options)

        return make

    reports = {f"{report}_report": report for report in exchange.reports}
    races = ["window_matches", "bbo_snapshots"]
    assets = [
        asset("raw_events", _ingest, [], RAW_EVENTS),
        asset("away_quotes", _derived(pipeline.ingest_away_quotes), ["raw_events"], KEPT_AWAY_QUOTES),
        asset("window_matches", _derived(pipeline.match_windows), ["raw_events"], WINDOW_MATCHES),
        asset(
            "bbo_snapshots", _derived(pipeline.snapshot_markets), ["raw_events", "away_quotes"], BBO_SNAPSHOTS
        ),
        *(
            asset(name, _report(report), races, REPORTS[report].table, checked=True)
            for name, report in reports.items()
        ),
        asset(DELIVERY, _deliver, list(reports), None),
    ]
    job = dg.define_asset_job(
        runs.job_name(exchange.id),
        # With their own checks only: those of late and stale days belong to the alerts.
        selection=dg.AssetSelection.assets(*assets).without_checks() | dg.AssetSelection.checks(*assets),
        description=f"From one day's log of {exchange.name} to its subscribers' files.",
    )
    return dg.Definitions(assets=assets, jobs=[job])


def shared_definitions(home: Home) -> dg.Definitions:
    """What every exchange's graph runs with."""

    # The home takes no run config: the UI has no login, and must not be able to send reports elsewhere.
    @dg.resource(description="The installation's folders and buckets.")
    def home_for_run(context: dg.InitResourceContext) -> Iterator[Home]:
        assert context.instance is not None
        assert context.run is not None
        with sign_of_life(context.instance, context.run.run_id):
            yield home

    # The library uses every core itself, and a process for each asset would cost seconds.
    return dg.Definitions(
        resources={"home": home_for_run, "options": Options.configure_at_launch()},
        executor=dg.in_process_executor,
    )


def trading_days(exchange: Exchange) -> dg.DailyPartitionsDefinition:
    """One partition for each session. It appears at the following midnight in New York."""
    first, last = exchange.first_day, date(calendar.today().year + _HOLIDAY_YEARS_AHEAD, 12, 31)
    dates = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
    closed = [day for day in dates if day.isoweekday() <= 5 and calendar.why_closed(exchange, day)]
    return dg.DailyPartitionsDefinition(
        start_date=str(first),
        timezone=str(calendar.NEW_YORK),
        exclusions=[_WEEKENDS, *map(calendar.midnight, closed)],
    )


def _execute(
    context: dg.AssetExecutionContext, step: _Step, day: Day, options: Options
) -> dg.MaterializeResult[None]:
    started = time.monotonic()
    try:
        if step is _ingest:  # so that the sensor knows these inputs were tried, whoever launched the run
            context.instance.add_run_tags(context.run.run_id, dict([runs.inputs_tag(day)]))
        made = step(day, _Launch(options, unattended=runs.REQUESTED_AT_TAG in context.run.tags))
    except LtoError as error:
        kind = StorageError if isinstance(error, StorageError) else type(error)
        raise dg.Failure(str(error), {"kind": kind.__name__}, allow_retries=False) from None
    for warning in made.warnings:
        context.log.warning(warning)
    seconds = round(time.monotonic() - started, 3)
    return dg.MaterializeResult(metadata={**made.metadata, "seconds": seconds}, check_results=made.checks)


def _ingest(day: Day, launch: _Launch) -> _Made:
    # A new subscriber to a partial day gets what the operator let through for the others.
    quarantine = launch.options.quarantine or (launch.unattended and History.read(day).has_quarantine())
    build = pipeline.ingest_events(day, quarantine=quarantine)
    return _Made(metadata.of_build(build), build.warnings)


def _derived(make: Callable[[Day], Build]) -> _Step:
    def step(day: Day, _: _Launch) -> _Made:
        build = make(day)
        return _Made(metadata.of_build(build), build.warnings)

    return step


def _report(report: str) -> _Step:
    def step(day: Day, _: _Launch) -> _Made:
        build = pipeline.build_report(day, report)
        results = inspect_report(day, report)
        return _Made(
            metadata.of_build(build),
            [*build.warnings, *(result.detail for result in results if not result.passed)],
            [
                dg.AssetCheckResult(check_name=result.name, passed=result.passed, description=result.detail)
                for result in results
            ],
        )

    return step


def _deliver(day: Day, launch: _Launch) -> _Made:
    record = deliver_day(day, reason=launch.options.reason, unattended=launch.unattended)
    of_members = [f"{member.member_id}: {text}" for member in record.members for text in member.warnings]
    # The assets that read the input have told its warnings already.
    untold = [warning for warning in record.warnings if warning not in record.input_warnings]
    return _Made(metadata.of_delivery(record), [*untold, *of_members])
