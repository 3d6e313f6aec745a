"""A member's rows in one revision that it was sent, read back from that revision's own files."""

import hashlib
from contextlib import suppress

import polars as pl

from ...contract.manifest import ManifestFile
from ...contract.report_file import parse_report
from ...contract.reports import CONTRACTS
from ...contract.text import name_some
from ...delivery.history import History, SentRevision
from ...errors import LtoError, NotFoundError
from ...inputs.reference import read_reference
from ...storage import Store, open_store
from .delivered import sent_to
from .for_member import as_integers
from .verdicts import Explanation, Fact, Verdict

_OWN_REFERENCES = ("response_ref", "resting_client_ref", "withdrawal_ref")


def recipient_in(history: History, member_id: str) -> str:
    """The member's id as the audit record spells it. The reference tables need no longer have it."""
    recipients = (each.member_id for record in history.records for each in record.members)
    return next((each for each in recipients if each.casefold() == member_id.casefold()), member_id)


def find_revision(history: History, member_id: str, number: int) -> SentRevision:
    sent = {each.revision: each for each in sent_to(history, member_id)}
    if number not in sent:
        others = f", only {name_some(map(str, sent))}" if sent else ""
        raise LtoError(f"{member_id} was sent no revision {number} of {history.day}{others}")
    return sent[number]


def explain_from_files(
    history: History, sent: SentRevision, client_ref: str, *, operator: bool
) -> Explanation:
    """The rows that have this reference. The log of that time is gone, so they are all that can be told."""
    is_told, verdicts = pl.lit(True) if operator else _is_still_its_own(history, sent), []
    for file in sent.outcome.files:
        if file.format == "parquet":
            columns = CONTRACTS[file.report].columns(sent.outcome.columns_version)
            rows = parse_report(_content(history, sent, file, operator), file.path, columns)
            is_its = pl.any_horizontal(pl.col(name) == client_ref for name in _OWN_REFERENCES if name in rows)
            verdicts += [
                Verdict(Fact.REPORTED, file.report, row)
                for row in as_integers(rows.filter(is_its, is_told)).to_dicts()
            ]
    return Explanation(None, verdicts or [Verdict(Fact.IN_NO_ROW_OF_REVISION)])


def _is_still_its_own(history: History, sent: SentRevision) -> pl.Expr:
    """A row that has since turned out to be another firm's is not told to the member a second time."""
    day, member_id = history.day, sent.outcome.member_id
    reattributed = history.last_basis.reattributed if history.last_basis else []
    # What a later revision has wrongly, this one may have too, under a time that was since corrected.
    if any(each.member_id == member_id and each.revision >= sent.revision for each in reattributed):
        raise LtoError(
            f"revision {sent.revision} of {day} may have orders that the log now gives to another firm, so "
            f"{member_id} may be told nothing; use --operator"
        )
    return pl.col("mpid").is_in(read_reference(day.home).mpids_of(member_id, day.trade_date))


def _content(history: History, sent: SentRevision, file: ManifestFile, operator: bool) -> bytes:
    """From the member's folder, or from the audit area if it was taken back. It must be what was sent."""
    day, member_id = history.day, sent.outcome.member_id
    copies: list[Store] = [
        day.home.audit / day.key / each.copies
        for each in history.withdrawals
        if each.member_id == member_id
        and any(removed.sha256 == file.sha256 and removed.path == file.path for removed in each.files)
    ]
    if not operator and (copies or history.withdrawn_by(member_id)):
        raise LtoError(
            f"revision {sent.revision} of {day} was withdrawn from {member_id}, so it may be told nothing; "
            "use --operator"
        )
    is_here = sent.record.went_to_target(day.home)
    folder = day.outbox_of(member_id) if is_here else open_store(sent.outcome.location)
    for store in (*copies, folder):
        with suppress(NotFoundError):
            if hashlib.sha256(content := store.read(file.path)).hexdigest() == file.sha256:
                return content
    raise LtoError(
        f"{folder.locate(file.path)}: missing, or not the file that was sent as revision {sent.revision}"
    )
