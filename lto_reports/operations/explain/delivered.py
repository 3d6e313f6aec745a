"""A member's delivered rows: all that it may be told of any other order (Rule 531(a)(3))."""

import polars as pl

from ...delivery.history import History, sent_revisions
from ...delivery.member_day import MemberDay
from ...engine.shards.stored import StoredDay
from ...errors import LtoError


def delivered_reports(stored: StoredDay, member_id: str) -> dict[str, pl.DataFrame]:
    """The member's reports in the warehouse, provided that they are the ones that it was last sent."""
    warehouse, history = stored.warehouse, History.read(stored.warehouse.day)
    # A day that has only gone to another target than the home's goes by that one.
    sent = [
        each
        for each in sent_revisions(history.at_target or history.records)
        if each.outcome.member_id == member_id
    ]
    if not sent:
        raise LtoError(
            f"{warehouse.day} has not been delivered to {member_id}, so it may be told nothing; "
            "run the day, or use --operator"
        )
    if history.withdrawn_by(member_id):
        raise LtoError(
            f"{warehouse.day} was withdrawn from {member_id}, so it may be told nothing; use --operator"
        )
    last = sent[-1].outcome
    checksums = {file.report: file.sha256 for file in last.files if file.format == "csv"}
    files = {report: warehouse.current(f"{report}_report").files.get(member_id) for report in checksums}
    reports = {report: warehouse.read(file) for report, file in files.items() if file}
    as_sent = MemberDay(warehouse.day, member_id, reports, [], last.columns_version)
    if as_sent.csv_checksums() != checksums:
        raise LtoError(
            f"the warehouse has other rows of {warehouse.day} than {member_id} was sent; "
            "run the day again, or use --operator"
        )
    return as_sent.reports
