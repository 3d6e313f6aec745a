"""Who took each report in each month: the sessions that it was owed, and those that it was sent."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache

from pydantic import BaseModel

from ...contract import calendar
from ...contract.text import name_some
from ...delivery.history import sent_revisions
from ...home import Home
from ...inputs.reference import Reference
from .question import Question

_Key = tuple[str, str, str, str]  # month, exchange, report and member


class Subscriber(BaseModel, frozen=True):
    """One line of `audit --subscribers`, so its fields are public."""

    month: str
    exchange: str
    report: str
    member_id: str
    first_day: date
    last_day: date
    days_subscribed: int  # by the subscriptions table as it is now
    days_delivered: int  # by the audit records, at the home's target, however often each was restated


@dataclass(frozen=True)
class Subscribers:
    lines: list[Subscriber]
    notes: list[str]
    errors: list[str]


def read_subscribers(home: Home, reference: Reference, question: Question) -> Subscribers:
    """`question` must have both dates. A member is listed if it subscribed, or was sent the report."""
    subscribed: dict[_Key, set[date]] = defaultdict(set)
    for exchange_id in set(question.exchange_ids or reference.exchanges) & set(reference.exchanges):
        for day in calendar.sessions(reference.exchange(exchange_id), question.first, question.last):
            for member_id, reports in reference.subscribers(exchange_id, day).items():
                for report in reports:
                    subscribed[f"{day:%Y-%m}", exchange_id, report, member_id].add(day)

    delivered: dict[_Key, set[date]] = defaultdict(set)
    other_targets: set[str] = set()
    withdrawn: set[str] = set()
    errors: list[str] = []
    for history in question.histories(home):
        day = history.day.trade_date
        errors += history.damaged
        for sent in sent_revisions(history.at_target):
            member_id = sent.outcome.member_id
            if not history.withdrawn_by(member_id):
                for report in sent.outcome.rows:
                    delivered[f"{day:%Y-%m}", history.day.exchange, report, member_id].add(day)
            elif question.is_about(member_id):
                withdrawn.add(f"{member_id} {history.day}")
        if not history.at_target:
            other_targets |= {record.target for record in history.records}

    lines = []
    for key in sorted({*subscribed, *delivered}):
        (month, exchange_id, report, member_id), days = key, subscribed[key] | delivered[key]
        if question.is_about(member_id):
            lines.append(
                Subscriber(
                    month=month,
                    exchange=exchange_id,
                    report=report,
                    member_id=member_id,
                    first_day=min(days),
                    last_day=max(days),
                    days_subscribed=len(subscribed[key]),
                    days_delivered=len(delivered[key]),
                )
            )
    notes = [
        f"days that went only to {target} are not counted as delivered; --deliver-to names the target"
        for target in sorted(other_targets)
    ]
    if withdrawn:
        notes.append(f"withdrawn, and so not counted as delivered: {name_some(withdrawn)}")
    billed = {line.member_id.casefold() for line in lines}
    if unknown := [name for name in question.member_ids if name.casefold() not in billed]:
        notes.append(f"no member of this id subscribed on these days: {name_some(unknown)}")
    if departed := _without_mpids(reference, lines):
        notes.append(f"subscribed on a day when the members table gives it no MPID: {name_some(departed)}")
    return Subscribers(lines, notes, errors)


def _without_mpids(reference: Reference, lines: list[Subscriber]) -> set[str]:
    """Most likely, members that have left and whose subscriptions were not ended."""
    members_on = cache(lambda name, day: set(reference.on(name, day).member_of_mpid.values()))
    return {
        line.member_id
        for line in lines
        if line.days_subscribed and line.member_id not in members_on(line.exchange, line.last_day)
    }
