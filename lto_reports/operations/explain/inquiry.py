"""One member's messages with one reference, each put to the rules that made the reports."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from ...delivery.names import FirmNames
from ...engine.shards.stored import StoredDay
from ...errors import LtoError, WarehouseError
from ...home import Day
from ...inputs.reference import Reference, read_reference
from ...rule531.historical import require_finished_session
from .delivered import delivered_reports
from .for_member import as_its_own, delivered_rows, why_in_no_row
from .responses import judge_response
from .search import count_in_log, search_log, search_warehouse
from .verdicts import Explanation, Fact, Verdict
from .withdrawals import judge_withdrawal


def explain(
    day: Day, member_id: str, client_ref: str, *, operator: bool = False, whole_log: bool = False
) -> list[Explanation]:
    """One explanation for each message that the member sent with this reference.

    Unless `operator`, they hold nothing but the member's own messages, its delivered rows and fixed facts.
    """
    inquiry = Inquiry.open(day, member_id, client_ref, operator=operator)
    return inquiry.explain(whole_log) if inquiry else [Explanation.no_subscription()]


def _known_member(reference: Reference, day: Day, member_id: str) -> str:
    """Its id as the reference tables spell it."""
    today = reference.on(day.exchange, day.trade_date)
    members = {member.casefold(): member for member in (*today.member_of_mpid.values(), *today.subscriptions)}
    if member_id.casefold() not in members:
        raise LtoError(f"{member_id!r} is not a member on {day.trade_date}")
    return members[member_id.casefold()]


@dataclass
class Inquiry:
    stored: StoredDay
    reference: Reference
    member_id: str
    mpids: list[str]
    client_ref: str
    names: FirmNames
    delivered: dict[str, pl.DataFrame] | None  # None for the operator
    has_read_the_log: bool = False

    @classmethod
    def open(cls, day: Day, member_id: str, client_ref: str, *, operator: bool) -> "Inquiry | None":
        """None if the member has no subscription, and so may be told no more than that."""
        reference = read_reference(day.home)
        require_finished_session(reference.exchange(day.exchange), day.trade_date)
        today, member_id = (
            reference.on(day.exchange, day.trade_date),
            _known_member(reference, day, member_id),
        )
        if not today.subscriptions.get(member_id) and not operator:
            return None

        stored = StoredDay.open(day)
        mpids = stored.reference.mpids_of(member_id)
        in_log = [
            (mpid, today.member_of_mpid.get(mpid)) for mpid in stored.raw_events.details.get("mpids", ())
        ]
        names = FirmNames([*reference.names(), *in_log])
        if operator:
            return cls(stored, reference, member_id, sorted(mpids), client_ref, names, None)
        # An MPID that has since turned out to be another firm's is not this member's to hear of.
        own = sorted(mpids & today.mpids_of(member_id))
        return cls(stored, reference, member_id, own, client_ref, names, delivered_reports(stored, member_id))

    def explain(self, whole_log: bool) -> list[Explanation]:
        if not (explanations := self._explanations(whole_log)):
            raise LtoError(
                f"the log of {self.stored.warehouse.day} has no message from {self.member_id} with the "
                "reference "
                f"{self.client_ref!r}"
            )
        return sorted(explanations, key=lambda each: each.sent_ts)

    def count_messages(self) -> int:
        """Raises `WarehouseError` if the log is no longer there."""
        return count_in_log(self.stored, self.mpids, self.client_ref)

    def _explanations(self, whole_log: bool) -> list[Explanation]:
        kept = search_warehouse(self.stored, self.mpids, self.client_ref)
        if not whole_log:
            found = list(self._judge_each(kept))
            # Which unreported messages the warehouse keeps depends on what others did, so it must not show.
            if enough := [each for each in found if each.reported or self.delivered is None]:
                return enough
        try:
            logged = search_log(self.stored, self.mpids, self.client_ref)
        except WarehouseError:
            if whole_log or self.delivered is None:
                raise
            return [Explanation(None, [Verdict(Fact.IN_NO_ROW)])]  # the log has been archived or replaced
        self.has_read_the_log = True
        return list(self._judge_each(pl.concat([logged, kept])))

    def _judge_each(self, messages: pl.DataFrame) -> Iterator[Explanation]:
        stored, reference = self.stored, self.stored.reference
        subscribed = self.delivered or reference.subscriptions.get(self.member_id, ())

        races_in = lru_cache(maxsize=1)(stored.races)
        in_order = messages.unique(["underlying", "seq"], keep="first").sort("underlying", "seq")
        for message in in_order.iter_slices(1):
            underlying = message["underlying"].item()
            if underlying in stored.raw_events.quarantined:
                verdicts = [Verdict(Fact.QUARANTINED)]
            else:
                races = races_in(stored.shard_of(underlying))
                verdicts = [
                    *judge_response(races, message, reference, subscribed),
                    *judge_withdrawal(races, message, reference, subscribed),
                ]
                if self.delivered is not None:
                    verdicts = delivered_rows(verdicts, self.delivered) or [
                        *why_in_no_row(message, self.delivered, reference.terms)
                    ]
                if len(verdicts) > 1:  # then that a cancel is no response goes without saying
                    verdicts = [each for each in verdicts if each.fact is not Fact.NOT_AN_ORDER]
            if self.delivered is None:
                yield Explanation(message.row(0, named=True), verdicts)
            else:
                yield Explanation(as_its_own(message, self.member_id, self.names), verdicts)
