"""Check results that the alerts sensor makes, outside any run."""

from typing import Any

import dagster as dg

# Private: only a run can otherwise say which materialization a result is about.
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData as Target,
)

from ..graph import DELIVERY


def delivery_key(exchange_id: str) -> dg.AssetKey:
    return dg.AssetKey([exchange_id, DELIVERY])


def check_result(
    instance: dg.DagsterInstance, exchange_id: str, name: str, partition: str | None = None, **verdict: Any
) -> dg.AssetCheckEvaluation:
    """The UI shows a result only while it is about the latest delivery, and "not evaluated" after that."""
    wanted = dg.AssetRecordsFilter(
        delivery_key(exchange_id), asset_partitions=[partition] if partition else None
    )
    latest = instance.fetch_materializations(wanted, limit=1).records
    targets = (
        Target(storage_id=each.storage_id, run_id=each.run_id, timestamp=each.timestamp) for each in latest
    )
    return dg.AssetCheckEvaluation(
        delivery_key(exchange_id),
        name,
        target_materialization_data=next(targets, None),
        partition=partition,
        **verdict,
    )
