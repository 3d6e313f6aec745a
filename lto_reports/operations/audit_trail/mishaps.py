"""What was taken back from members, and the runs that were stopped."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from pydantic import BaseModel

from ...contract.manifest import revision_in
from ...delivery.audit import RemovedFile, Stop, Withdrawal
from ...delivery.history import History
from .question import Question


class Mishap(BaseModel, frozen=True):
    """`audit --json` prints this and the two below, so their fields are public."""

    trade_date: date
    exchange: str
    launched_from: str | None
    launched_by: str | None
    run_id: str | None
    os_user: str | None
    host: str | None
    reason: str | None
    target: str
    is_homes_target: bool
    software_version: str
    software_commit: str | None
    software_sha256: str | None
    record: str


class TakenBack(Mishap, frozen=True):
    member_id: str
    withdrawn_at: datetime
    finished_at: datetime | None  # None if it was cut short
    is_whole_day: bool
    revisions: list[int]
    member_reason: str | None
    files: list[RemovedFile]
    copies: str


class StoppedRun(Mishap, frozen=True):
    stopped_at: datetime
    outcome: str
    holds: list[str]
    message: str


def taken_back(history: History, question: Question) -> Iterator[TakenBack]:
    folder = history.day.home.audit / history.day.key
    for each in history.withdrawals:
        if question.is_about(each.member_id):
            yield TakenBack(
                **_mishap_fields(history, each),
                member_id=each.member_id,
                withdrawn_at=each.started_at,
                finished_at=each.finished_at,
                is_whole_day=each.manifest is not None,
                revisions=each.revisions
                or sorted({n for file in each.files if (n := revision_in(file.path))}),
                member_reason=each.manifest.reason if each.manifest else None,
                files=each.files,
                copies=folder.locate(each.copies),
            )


def stopped_runs(history: History, question: Question) -> Iterator[StoppedRun]:
    """A stopped run is about a day, and so is left out where the question is about some members."""
    for each in () if question.member_ids else history.stops:
        yield StoppedRun(
            **_mishap_fields(history, each),
            stopped_at=each.started_at,
            outcome=each.outcome,
            holds=each.holds,
            message=each.message,
        )


def _mishap_fields(history: History, record: Stop | Withdrawal) -> dict[str, Any]:
    home, launch = history.day.home, record.launch
    return record.model_dump(include=set(Mishap.model_fields)) | {
        "launched_from": launch.source if launch else None,
        "launched_by": launch.by if launch else None,
        "run_id": launch.run_id if launch else None,
        "is_homes_target": record.went_to_target(home),
        "record": (home.audit / history.day.key).locate(record.key),
    }
