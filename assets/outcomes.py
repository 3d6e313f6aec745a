"""What became of one exchange's day in a run. A run that is launched from the lineage can span several."""

from collections.abc import Sequence
from dataclasses import dataclass

import dagster as dg

from lto_reports.errors import HeldError, LtoError, StorageError

_STEP_ENDS = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.STEP_SUCCESS}


@dataclass(frozen=True)
class Failure:
    cause: str  # for the operator: it can quote the inputs
    kind: str | None = None  # the family of the library's error. None if it was killed, or met another error
    holds: Sequence[str] = ()
    asset: str | None = None


def as_step_failure(error: LtoError) -> dg.Failure:
    """It carries what `failure_of` reads, and for a held day, what lets that through in the UI."""
    kind = StorageError if isinstance(error, StorageError) else type(error)
    metadata, shown = {"kind": kind.__name__}, str(error)
    if isinstance(error, HeldError):
        metadata |= {"holds": " ".join(error.kinds), "cause": shown}
        shown += (
            "\nIn the UI, launch this exchange's job for the day with this as its config, and fill in the "
            f"last two:\n{config_to_accept(error.kinds)}"
        )
    return dg.Failure(
        shown, {name: dg.MetadataValue.text(text) for name, text in metadata.items()}, allow_retries=False
    )


def config_to_accept(holds: Sequence[str]) -> str:
    """On one line, so that it can be copied from wherever the UI shows it."""
    return f'resources: {{options: {{config: {{accept: [{", ".join(holds)}], reason: "", operator: ""}}}}}}'


def failure_of(instance: dg.DagsterInstance, run: dg.DagsterRun, exchange_id: str) -> Failure | None:
    """Why a finished run did not do its work for this exchange, or None if it did."""
    if run.is_success:
        return None
    selected = {key.path[-1] for key in run.asset_selection or () if key.path[0] == exchange_id}
    succeeded = set()
    for entry in instance.all_logs(run.run_id, of_type=_STEP_ENDS):
        its_exchange, _, asset = (entry.step_key or "").rpartition("__")
        if (
            its_exchange != exchange_id
            or (selected and asset not in selected)
            or not (event := entry.dagster_event)
        ):
            continue
        if event.is_step_failure:
            return _read_failure(event, asset)
        succeeded.add(asset)
    if selected and selected <= succeeded:
        return None
    return Failure("the run was stopped before it finished")


def _read_failure(event: dg.DagsterEvent, asset: str) -> Failure:
    failure = event.step_failure_data
    if not ((told := failure.user_failure_data) and told.description):
        error = failure.error and (failure.error.cause or failure.error)
        return Failure(f"unexpected {error.message.strip() if error else 'error'}", asset=asset)
    metadata = {name: str(entry.value) for name, entry in told.metadata.items()}
    return Failure(
        metadata.get("cause", told.description),
        metadata.get("kind"),
        metadata.get("holds", "").split(),
        asset,
    )
