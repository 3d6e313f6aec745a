"""Why a member's message is, or is not, in its reports.

`search` finds it, `verdicts` asks the reports' own `Contest` about it, and `wording` tells the result.
"""

from collections.abc import Iterator
from functools import lru_cache

import polars as pl

from ..calendar import require_finished_session
from ..errors import LtoError
from ..home import Day
from ..races.contest import Contest, decide
from ..reference import read_reference
from ..stored import StoredDay
from .search import search_log, search_warehouse
from .verdicts import Explanation, Fact, Verdict, judge
from .wording import describe

__all__ = ["Explanation", "Fact", "Verdict", "describe", "explain"]


def explain(
    day: Day, member_id: str, client_ref: str, *, operator: bool = False, whole_log: bool = False
) -> list[Explanation]:
    """One explanation for each message that the member sent with this reference.

    Unless `operator`, nothing in them comes from a hidden order or names another member. The landed log is
    read if the warehouse has no such message, or if `whole_log`.
    """
    reference = read_reference(day.home)
    require_finished_session(reference.exchange(day.exchange), day.trade_date)
    today = reference.on(day.exchange, day.trade_date)
    members = {member.casefold(): member for member in (*today.member_of_mpid.values(), *today.subscriptions)}
    if member_id.casefold() not in members:
        raise LtoError(f"{member_id!r} is not a member on {day.trade_date}")
    member_id = members[member_id.casefold()]
    if not today.subscriptions.get(member_id) and not operator:
        return [Explanation(None, [Verdict(Fact.NO_SUBSCRIPTION)])]

    stored = StoredDay.open(day)
    mpids = [mpid for mpid, owner in stored.reference.member_of_mpid.items() if owner == member_id]
    messages = search_warehouse(stored, mpids, client_ref)
    if whole_log or messages.is_empty():
        messages = pl.concat([messages, search_log(stored, mpids, client_ref)])
    if messages.is_empty():
        raise LtoError(f"the log of {day} has no message from {member_id} with the reference {client_ref!r}")
    messages = messages.unique(["underlying", "seq"], keep="first").sort("underlying", "seq")
    explanations = _judge_each(stored, messages, member_id, operator)
    return sorted(explanations, key=lambda each: each.message["system_ts"] if each.message else 0)


def _judge_each(
    stored: StoredDay, messages: pl.DataFrame, member_id: str, operator: bool
) -> Iterator[Explanation]:
    shard_of = {name: shard for shard, names in enumerate(stored.underlyings_by_shard) for name in names}

    @lru_cache(maxsize=1)
    def contest(shard: int) -> Contest:
        return decide(stored.events(shard), stored.reference.terms, stored.table("legs")["book"])

    for message in messages.iter_slices(1):
        underlying = message["underlying"].item()
        if underlying in stored.raw_events.quarantined:
            verdicts = [Verdict(Fact.QUARANTINED)]
        else:
            # An underlying that is in no shard had no trade, and so any shard shows that it had no race.
            verdicts = judge(
                contest(shard_of.get(underlying, 0)), message, stored.reference, member_id, operator
            )
        yield Explanation(message.row(0, named=True), verdicts)
