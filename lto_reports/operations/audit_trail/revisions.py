"""Each revision that a member was sent, with the run that sent it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from pydantic import BaseModel

from ...contract.manifest import ManifestFile
from ...contract.text import name_some
from ...delivery.audit import DeliveryBasis, Withdrawal
from ...delivery.history import History, SentRevision, sent_revisions
from ...delivery.records import Record
from ...home import Home
from ...plausibility.verdict import Acceptance
from ...warehouse import InputFile
from .mishaps import StoppedRun, TakenBack, stopped_runs, taken_back
from .question import Question

_FILE_TIME_ERROR = timedelta(seconds=1)  # S3 gives a file's time in whole seconds
_THE_HOMES_TARGET = ""


class Revision(BaseModel, frozen=True):
    """One revision as `audit --json` prints it, so its fields are public."""

    trade_date: date
    exchange: str
    member_id: str
    revision: int
    delivered_at: datetime
    due_at: datetime
    met_deadline: bool
    launched_from: str | None
    launched_by: str | None
    run_id: str | None
    reason: str | None
    accepted_holds: list[Acceptance]
    missing_underlyings: list[str]
    rows: dict[str, int]
    files: list[ManifestFile]
    inputs: list[InputFile]
    changed_inputs: list[str]  # since the member's revision before this
    target: str
    is_homes_target: bool
    software_version: str
    record: str
    notes: list[str]
    columns_version: int
    os_user: str | None
    host: str | None
    software_commit: str | None
    software_sha256: str | None
    member_reason: str | None  # as its manifest gives it
    partial_note: str | None
    withdrawn_at: datetime | None


@dataclass
class Trail:
    revisions: list[Revision] = field(default_factory=list)
    withdrawals: list[TakenBack] = field(default_factory=list)
    stopped_runs: list[StoppedRun] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on what members may hold, or lack, besides those
    errors: list[str] = field(default_factory=list)  # records that cannot be read


def read_trail(home: Home, question: Question, due_time: Callable[[date], datetime]) -> Trail:
    """Deliveries to every target. `due_time` is for the records that do not have their own deadline."""
    trail, listed = Trail(), set()
    for history in question.histories(home):
        by_holder: dict[tuple[str, str], list[SentRevision]] = defaultdict(list)
        for sent in sent_revisions(history.records):
            if question.is_about(sent.outcome.member_id):
                by_holder[sent.outcome.member_id, _target_of(home, sent.record)].append(sent)
        for _, sent_to_one in sorted(by_holder.items()):
            trail.revisions += _revisions(history, sent_to_one, due_time)
        trail.withdrawals += taken_back(history, question)
        trail.stopped_runs += stopped_runs(history, question)
        trail.notes += (f"{history.day}: {note}" for note in _loose_ends(history, question))
        trail.errors += history.damaged
        if question.member_ids:
            listed |= {
                name.casefold() for each in history.records for name in each.reference.member_of_mpid.values()
            }
    if listed and (unknown := [name for name in question.member_ids if name.casefold() not in listed]):
        trail.notes.append(f"not a member on any of these days: {name_some(unknown)}")
    return trail


def _target_of(home: Home, basis: Record) -> str:
    return _THE_HOMES_TARGET if basis.went_to_target(home) else basis.target


def _revisions(
    history: History, sent_to_one: Sequence[SentRevision], due_time: Callable[[date], datetime]
) -> Iterator[Revision]:
    """One member's, at one target."""
    written = [sent for sent in sent_to_one if sent.outcome.outcome != "unchanged"]
    for sent in sent_to_one:  # a killed run's work is on record only as what a later one found in place
        if not any(each.outcome.files == sent.outcome.files for each in written):
            written.append(sent)

    last_number, last_inputs = 0, None
    for sent in sorted(written, key=lambda sent: (sent.revision, _time_of(sent))):
        outcome, notes = sent.outcome, list(sent.outcome.warnings)
        sender = sent.record if outcome.outcome != "unchanged" else _unfinished_sender(history, sent)
        if sender is None:
            notes.append("found in place: no record shows who sent it, and these inputs give the same rows")
        withdrawn = {each.manifest.revision for each in _withdrawals_at(history, sent) if each.manifest}
        if skipped := name_some(map(str, set(range(last_number + 1, sent.revision)) - withdrawn)):
            notes.append(f"no record has revision {skipped}: see whether the member's folder does")
        basis, launch = sender or sent.record, sender.launch if sender else None
        due_at = basis.due_at or due_time(basis.trade_date)
        yield Revision(
            trade_date=basis.trade_date,
            exchange=basis.exchange,
            member_id=outcome.member_id,
            revision=sent.revision,
            delivered_at=_time_of(sent),
            due_at=due_at,
            met_deadline=_time_of(sent) <= due_at,
            launched_from=launch.source if launch else "automation" if sender and sender.unattended else None,
            launched_by=launch.by if launch else None,
            run_id=launch.run_id if launch else None,
            reason=(sender and sender.reason) or outcome.reason,
            accepted_holds=basis.accepted,
            missing_underlyings=basis.quarantined,
            columns_version=outcome.columns_version,
            rows=outcome.rows,
            files=outcome.files,
            inputs=basis.inputs,
            changed_inputs=[] if last_inputs is None else _changed(last_inputs, basis.inputs),
            target=basis.target,
            is_homes_target=basis.went_to_target(history.day.home),
            software_version=basis.software_version,
            record=(history.day.home.audit / history.day.key).locate(basis.key),
            notes=[*notes, *filter(None, [outcome.error])],
            os_user=sender.os_user if sender else None,
            host=sender.host if sender else None,
            software_commit=basis.software_commit,
            software_sha256=basis.software_sha256,
            member_reason=outcome.reason,
            partial_note=basis.partial_note,
            withdrawn_at=_withdrawn_at(history, sent),
        )
        last_number, last_inputs = sent.revision, basis.inputs


def _withdrawals_at(history: History, sent: SentRevision) -> list[Withdrawal]:
    """From the same member at the same target."""
    home = history.day.home
    of_member = (each for each in history.withdrawals if each.member_id == sent.outcome.member_id)
    return [each for each in of_member if _target_of(home, each) == _target_of(home, sent.record)]


def _withdrawn_at(history: History, sent: SentRevision) -> datetime | None:
    covering = (
        each.started_at
        for each in _withdrawals_at(history, sent)
        if sent.revision in each.revisions or (each.manifest and each.manifest.revision > sent.revision)
    )
    return min(covering, default=None)


def _time_of(sent: SentRevision) -> datetime:
    return sent.outcome.delivered_at or sent.record.finished_at


def _unfinished_sender(history: History, found: SentRevision) -> DeliveryBasis | None:
    """The last run that had begun, and has no outcome for the member, when its manifest was written."""
    home, member_id = history.day.home, found.outcome.member_id
    candidates = (
        basis
        for basis in (
            *history.unfinished,
            *(each for each in history.records if each.left_in_doubt(member_id)),
        )
        if member_id in basis.reference.subscriptions
        and _target_of(home, basis) == _target_of(home, found.record)
        and basis.started_at <= min(_time_of(found) + _FILE_TIME_ERROR, found.record.finished_at)
    )
    return max(candidates, key=lambda basis: basis.started_at, default=None)


def _changed(before: Sequence[InputFile], after: Sequence[InputFile]) -> list[str]:
    """By name and content, since a home can be moved."""

    def named(files: Sequence[InputFile]) -> set[tuple[str, str]]:
        return {(file.location.rpartition("/")[2], file.sha256) for file in files}

    return sorted({name for name, _ in named(before) ^ named(after)})


def _loose_ends(history: History, question: Question) -> Iterator[str]:
    """What no later run has settled: runs that never ended, and members whose delivery failed."""
    home = history.day.home

    def unsettled(basis: DeliveryBasis, member_ids: Sequence[str]) -> list[str]:
        settled = {
            sent.outcome.member_id
            for sent in sent_revisions(history.records)
            if sent.record.started_at > basis.started_at
            and _target_of(home, sent.record) == _target_of(home, basis)
        }
        return [name for name in member_ids if question.is_about(name) and name not in settled]

    for basis in history.unfinished:
        if members := unsettled(basis, list(basis.reference.subscriptions)):
            yield (
                f"the run begun at {basis.started_at:%Y-%m-%d %H:%M:%S} UTC has not ended, so what it sent "
                f"is not listed ({name_some(members)})"
            )
    for record in history.at_target[-1:]:
        if members := unsettled(record, [each.member_id for each in record.members if not each.revision]):
            yield f"the latest run could not deliver to {name_some(members)}"
