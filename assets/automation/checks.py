"""The late and stale days, as checks in the UI. The alerts sensor keeps them current without a run."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from lto_reports.contract.text import name_some
from lto_reports.home import Home
from lto_reports.inputs.reference import read_reference

from .check_results import check_result, delivery_key
from .memory import AlertMemory, Trouble
from .settings import Settings
from .watch import review_days

# For each kind of trouble, what its check asks, and how a day fails it.
_CHECKS = {
    "late": (
        "Every day that is owed and past its deadline has been delivered.",
        "not delivered by the deadline",
    ),
    "stale": ("What members hold of every delivered day is what a run would now give.", "stale"),
}


def describe(kind: str, exchange_id: str, troubles: set[Trouble]) -> str | None:
    """The exchange's days with that kind of trouble, if there are any."""
    dates = _dates(kind, exchange_id, troubles)
    return f"{_CHECKS[kind][1]}: {name_some(dates)}" if dates else None


def check_definitions(home: Home, exchange_id: str, settings: Settings) -> list[dg.AssetChecksDefinition]:
    def definition(kind: str) -> dg.AssetChecksDefinition:
        @dg.asset_check(
            name=f"no_day_is_{kind}", asset=delivery_key(exchange_id), description=_CHECKS[kind][0]
        )
        def check(context: dg.AssetCheckExecutionContext) -> dg.AssetCheckResult:
            memory = AlertMemory.load(context.instance)
            review_days(memory, context.instance, home, read_reference(home), settings.clock())
            return dg.AssetCheckResult(**_verdict(kind, exchange_id, memory.troubles))

        return check

    return [definition(kind) for kind in _CHECKS]


def changed_results(
    instance: dg.DagsterInstance, exchange_id: str, troubles: set[Trouble]
) -> Iterator[dg.AssetCheckEvaluation]:
    """The checks' results, unless the UI already shows them."""
    for kind in _CHECKS:
        result = check_result(
            instance, exchange_id, f"no_day_is_{kind}", **_verdict(kind, exchange_id, troubles)
        )
        shown = instance.get_latest_asset_check_evaluation_record(result.asset_check_key)
        # It is only planned, if a run has yet to execute the check.
        evaluation = shown.evaluation if shown else None
        if not (
            isinstance(evaluation, dg.AssetCheckEvaluation)
            and evaluation.description == result.description
            and evaluation.target_materialization_data == result.target_materialization_data
        ):
            yield result


def _dates(kind: str, exchange_id: str, troubles: set[Trouble]) -> set[str]:
    return {str(each.trade_date) for each in troubles if (each.kind, each.exchange) == (kind, exchange_id)}


def _verdict(kind: str, exchange_id: str, troubles: set[Trouble]) -> dict[str, Any]:
    dates = _dates(kind, exchange_id, troubles)
    return {
        "passed": not dates,
        "metadata": {f"{kind}_days": len(dates)},
        "description": (describe(kind, exchange_id, troubles) or f"no day is {kind}").capitalize(),
    }
