"""What each asset does: it takes its day, calls the library, and tells the UI what it made."""

import datetime
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import dagster as dg
from pydantic import Field

from lto_reports import pipeline
from lto_reports.contract.text import name_some
from lto_reports.delivery import CheckResult, DeliveryRecord, History, Launch, deliver_day, inspect_report
from lto_reports.errors import HeldError, LtoError, StorageError
from lto_reports.holds import Hold
from lto_reports.home import Day, Home
from lto_reports.operations.status import due_time
from lto_reports.rule531.reports import REPORTS
from lto_reports.warehouse import Build

from . import runs
from .launches import launch_of


class Options(dg.ConfigurableResource[None]):
    """What the operator can choose for one run."""

    quarantine: bool = Field(
        default=False, description="Leave out the underlyings that have damaged rows, and deliver the rest."
    )
    accept: list[str] = Field(default=[], description=f"The kinds of hold to let through: {', '.join(Hold)}.")
    reason: str | None = Field(
        default=None,
        description="Why the day is restated, or a hold accepted. Members read it in a restated manifest.",
    )
    operator: str | None = Field(default=None, description="Your name, for the audit record.")
    columns_version: int | None = Field(
        default=None,
        description="The version of the reports' columns. By default a delivered day keeps its own, and any "
        "other gets the newest.",
    )


@dataclass(frozen=True)
class ForTheRecord:
    deadline: datetime.time
    launched_here: Launch | None  # None if Dagster launched the run


_Context = dg.AssetExecutionContext
_Home = dg.ResourceParam[Home]
_Result = dg.MaterializeResult[None]


def raw_events(context: _Context, home: _Home, options: Options) -> _Result:
    with _step(context, home) as step:
        # This tells the sensor that these inputs were tried, whoever launched the run.
        context.instance.add_run_tags(context.run.run_id, dict([runs.inputs_tag(step.day)]))
        # A new subscriber to a partial day gets what the operator let through for the others.
        quarantine = options.quarantine or (step.is_unattended and History.read(step.day).has_quarantine())
        return step.built(
            pipeline.ingest_events(
                step.day, quarantine=quarantine, accept=options.accept, reason=options.reason
            )
        )


def away_quotes(context: _Context, home: _Home, options: Options) -> _Result:
    with _step(context, home) as step:
        return step.built(pipeline.ingest_away_quotes(step.day, accept=options.accept, reason=options.reason))


def window_matches(context: _Context, home: _Home) -> _Result:
    with _step(context, home) as step:
        return step.built(pipeline.match_windows(step.day))


def bbo_snapshots(context: _Context, home: _Home) -> _Result:
    with _step(context, home) as step:
        return step.built(pipeline.snapshot_markets(step.day))


def report(context: _Context, home: _Home) -> Iterator[_Result]:
    """The asset of every report; its key says which. It yields, as Dagster asks of an asset with checks."""
    (name,) = (each.name for each in REPORTS.values() if each.asset == context.asset_key.path[-1])
    with _step(context, home) as step:
        build = pipeline.build_report(step.day, name)
        yield step.built(build, inspect_report(step.day, name))


def member_delivery(
    context: _Context, home: _Home, options: Options, for_the_record: dg.ResourceParam[ForTheRecord]
) -> _Result:
    with _step(context, home) as step:
        record = deliver_day(
            step.day,
            reason=options.reason,
            unattended=step.is_unattended,
            launch=launch_of(context.run, for_the_record.launched_here, options.operator),
            due_at=due_time(step.day.trade_date, for_the_record.deadline),
            columns_version=options.columns_version,
        )
        # The assets that read the input have logged its warnings already.
        warnings = [warning for warning in record.warnings if warning not in record.input_warnings]
        warnings += [f"{member.member_id}: {text}" for member in record.members for text in member.warnings]
        outcomes = Counter(member.outcome for member in record.members)
        figures = {
            "rows": sum(sum(member.rows.values()) for member in record.members),
            "members": len(record.members),
            **{f"members_{outcome}": outcomes[outcome] for outcome in ("delivered", "restated", "unchanged")},
            "target": dg.MetadataValue.path(record.target),
        }
        if record.accepted:
            figures["holds_accepted"] = ", ".join(hold.kind for hold in record.accepted)
        return step.result(record, figures, warnings)


@dataclass(frozen=True)
class _Step:
    """One asset's work on one day."""

    context: _Context
    day: Day
    started_s: float = field(default_factory=time.monotonic)

    @property
    def is_unattended(self) -> bool:
        return runs.REQUESTED_AT_TAG in self.context.run.tags

    def built(self, build: Build, checks: Sequence[CheckResult] = ()) -> _Result:
        figures = {**build.figures, "dagster/partition_row_count": build.figures["rows"]}
        warnings = [*build.warnings, *(check.detail for check in checks if not check.passed)]
        return self.result(build, figures, warnings, checks)

    def result(
        self,
        made: Build | DeliveryRecord,
        figures: dict[str, Any],
        to_log: list[str],
        checks: Sequence[CheckResult] = (),
    ) -> _Result:
        for warning in to_log:
            self.context.log.warning(warning)
        shown = {**figures, "warnings": len(made.warnings)}
        # As plain text, since a warning can quote the inputs.
        shown |= {f"warning_{n}": dg.MetadataValue.text(text) for n, text in enumerate(made.warnings, 1)}
        shown |= {"quarantined": name_some(made.quarantined)} if made.quarantined else {}
        return dg.MaterializeResult(
            metadata={**shown, "seconds": round(time.monotonic() - self.started_s, 3)},
            check_results=[
                dg.AssetCheckResult(check_name=check.name, passed=check.passed, description=check.detail)
                for check in checks
            ],
        )


@contextmanager
def _step(context: _Context, home: Home) -> Iterator[_Step]:
    """An error that the operator can act on fails the run with its message, and its kind for the sensors."""
    try:
        yield _Step(
            context, Day(home, context.asset_key.path[0], datetime.date.fromisoformat(context.partition_key))
        )
    except LtoError as error:
        kind = StorageError if isinstance(error, StorageError) else type(error)
        holds = {"holds": " ".join(error.kinds)} if isinstance(error, HeldError) else {}
        raise dg.Failure(str(error), {"kind": kind.__name__, **holds}, allow_retries=False) from None
