"""What members can still read that the reference data and the latest log do not give them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import cache

from ..contract.manifest import SUMMARY
from ..contract.text import name_some
from ..errors import StorageError
from ..rule531.reference import DayReference
from .audit import Reattributed
from .history import History, sent_revisions

# The names of the files in a member's folder for the day, or None if it cannot be listed.
ListFiles = Callable[[str], Collection[str] | None]


def what_stays_readable(
    history: History, reference: DayReference, reattributed: Sequence[Reattributed] | None = None
) -> list[str]:
    """A run's warnings about the day's earlier deliveries."""

    @cache
    def list_files(member_id: str) -> set[str] | None:
        try:
            return {entry.key for entry in history.day.outbox_of(member_id).files()}
        except StorageError:
            return None

    return [
        *(f"an earlier audit record cannot be read: {fault}" for fault in history.damaged),
        *unsubscribed(history, reference, list_files),
        *misdelivered(history, reference, list_files, reattributed),
    ]


def misdelivered(
    history: History,
    reference: DayReference,
    list_files: ListFiles,
    reattributed: Sequence[Reattributed] | None = None,
) -> list[str]:
    """A line for each member that can read the rows of an MPID that is not its own, naming every file.

    `reattributed` is by default what the last run found.
    """
    if reattributed is None:
        reattributed = history.last_basis.reattributed if history.last_basis else []
    moved = {(each.member_id, each.revision, each.report): each.mpids for each in reattributed}
    mpids: dict[str, set[str]] = defaultdict(set)
    paths: dict[str, set[str]] = defaultdict(set)
    for sent in sent_revisions(history.at_target):
        member_id = sent.outcome.member_id
        if sent.record.reference.member_of_mpid == reference.member_of_mpid and not moved:
            continue
        for report, as_sent in sent.mpids_by_report.items():
            senders = [*as_sent, *moved.get((member_id, sent.revision, report), ())]
            if foreign := {mpid for mpid in senders if reference.member_of_mpid.get(mpid) != member_id}:
                named = {file.path for file in sent.outcome.files if file.report in (report, SUMMARY)}
                present = list_files(member_id)
                readable = named - _taken_back(history, member_id) if present is None else named & {*present}
                if readable:
                    mpids[member_id] |= foreign
                    paths[member_id] |= readable
    day = history.day
    return [
        f"{member_id} can still read rows of {name_some(mpids[member_id])}, which it did not own on that "
        f"date, in {day.home.outbox.locate(f'{member_id}/{day.key}')}: {', '.join(sorted(paths[member_id]))}"
        for member_id in sorted(paths)
    ]


def _taken_back(history: History, member_id: str) -> set[str]:
    finished = (each for each in history.withdrawals_from(member_id) if each.finished_at)
    return {file.path for each in finished for file in each.files}


def unsubscribed(history: History, reference: DayReference, list_files: ListFiles) -> list[str]:
    """A line that names the members that hold the day though they have no subscription for it."""
    lapsed = set(history.last_sent) - set(reference.subscriptions)
    holders = [
        member_id
        for member_id in lapsed
        if not history.withdrawn_by(member_id) and ((files := list_files(member_id)) is None or files)
    ]
    warning = f"no longer subscribed, but earlier deliveries stay readable: {name_some(holders)}"
    return [warning] if holders else []
