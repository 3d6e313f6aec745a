"""`withdraw` as the command line and the UI run it: what it does, or would do, in words."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from ..contract.manifest import MANIFEST
from ..contract.text import counted, name_some, printable
from ..delivery.audit import Withdrawal
from ..delivery.launch import Launch
from ..delivery.withdrawal import Plan, plan_withdrawal, withdraw
from ..errors import LtoError
from ..home import Day
from .audit_trail import known_exchanges


@dataclass(frozen=True)
class WithdrawalReport:
    lines: list[str]
    warnings: list[str]


def take_back(
    day: Day,
    member_id: str,
    reason: str,
    *,
    revisions: Collection[int],
    member_reason: str | None,
    launch: Launch,
    dry_run: bool,
) -> WithdrawalReport:
    if day.exchange not in (known := known_exchanges(day.home)):
        raise LtoError(f"{day.exchange!r} is not an exchange; choose from {', '.join(known)}")
    if dry_run:
        plan = plan_withdrawal(day, member_id, reason, revisions=revisions, member_reason=member_reason)
        record = None
    else:
        plan, record = withdraw(
            day, member_id, reason, revisions=revisions, member_reason=member_reason, launch=launch
        )
    return WithdrawalReport(list(map(printable, _describe(plan, record))), list(_warnings(plan)))


def _warnings(plan: Plan) -> Iterator[str]:
    yield from filter(None, [plan.warning])
    history = plan.history
    records = (sent.record for sent in history.sent_to(plan.member_id))
    for target in sorted({each.target for each in records if not each.went_to_target(history.day.home)}):
        yield f"this day also went to {target}; to take it back there, give --deliver-to"


def _describe(plan: Plan, record: Withdrawal | None) -> Iterator[str]:
    """Without a `record`, nothing was changed."""
    day, folder = plan.history.day, plan.history.day.outbox_of(plan.member_id)
    what = f"revision {name_some(map(str, plan.revisions))} of {day}" if plan.revisions else str(day)
    if plan.is_done:
        yield f"Nothing to do: {plan.member_id} has no file of {what} left."
        if plan.manifest:
            yield f"Only --member-reason replaces the reason that it was given: {plan.manifest.reason}"
        return
    if earlier := plan.unfinished:
        yield (
            f"This finishes the withdrawal that was begun at {earlier.started_at:%Y-%m-%d %H:%M:%S} UTC, "
            "with the reason given then."
        )
    names = [entry.key for entry in plan.files if entry.key != MANIFEST]
    verb = "Withdrew" if record else "Would withdraw"
    yield f"{verb} {what} from {plan.member_id}: {counted(len(names), 'file')} in {folder.locate()}"
    yield from (f"  {name}" for name in names)
    if plan.manifest:
        yield (
            f"{MANIFEST} {'is now' if record else 'would be'} revision {plan.manifest.revision}, which says "
            f"that the day is withdrawn, with this reason: {plan.manifest.reason}"
        )
        yield "While the day is owed to the member, it stays withdrawn until you deliver it again with `run`."
    if record:
        yield f"The audit area has a copy of each file, in {(day.home.audit / day.key).locate(record.copies)}"
        yield "What the member has already fetched is out of reach: ask it to delete that."
    else:
        yield "Dry run: nothing was changed."
