"""A member's delivered rows: all that it may be told of any other order (Rule 531(a)(3))."""

import polars as pl

from ...delivery.history import History, SentRevision, sent_revisions
from ...delivery.member_day import MemberDay
from ...engine.shards.stored import StoredDay
from ...errors import LtoError, WarehouseError
from ...home import Day
from ...warehouse import Warehouse


def sent_to(history: History, member_id: str) -> list[SentRevision]:
    """Oldest first. A day that has only gone to another target than the home's goes by that one."""
    sent = sent_revisions(history.at_target or history.records)
    return [each for each in sent if each.outcome.member_id == member_id]


def delivered_reports(stored: StoredDay, member_id: str) -> dict[str, pl.DataFrame]:
    """The member's reports in the warehouse, provided that they are the ones that it was last sent."""
    day, history = stored.warehouse.day, History.read(stored.warehouse.day)
    if not (sent := sent_to(history, member_id)):
        raise LtoError(
            f"{day} has not been delivered to {member_id}, so it may be told nothing; run the day, or use "
            "--operator"
        )
    if history.withdrawn_by(member_id):
        raise LtoError(f"{day} was withdrawn from {member_id}, so it may be told nothing; use --operator")
    if (reports := _as_sent(stored.warehouse, sent[-1])) is None:
        raise LtoError(
            f"the warehouse has other rows of {day} than {member_id} was sent; run the day again, or use "
            f"--revision {sent[-1].revision} or --operator"
        )
    return reports


def is_in_warehouse(day: Day, sent: SentRevision) -> bool:
    try:
        return _as_sent(Warehouse(day), sent) is not None
    except WarehouseError:  # it has been pruned
        return False


def _as_sent(warehouse: Warehouse, sent: SentRevision) -> dict[str, pl.DataFrame] | None:
    """None if the warehouse has other rows."""
    member_id = sent.outcome.member_id
    checksums = {file.report: file.sha256 for file in sent.outcome.files if file.format == "csv"}
    files = {report: warehouse.current(f"{report}_report").files.get(member_id) for report in checksums}
    reports = {report: warehouse.read(file) for report, file in files.items() if file}
    built = MemberDay(warehouse.day, member_id, reports, [], sent.outcome.columns_version)
    return built.reports if built.csv_checksums() == checksums else None
