"""All that `explain` prints. It comes a paragraph at a time, so the answer does not wait for the log."""

from collections.abc import Iterator

from ...contract.text import counted, printable
from ...delivery.history import History
from ...errors import LtoError, WarehouseError
from ...home import Day
from .delivered import is_in_warehouse, sent_to
from .inquiry import Inquiry
from .revision import explain_from_files, find_revision, recipient_in
from .trace import trace_rows
from .verdicts import Explanation, Fact
from .wording import describe, describe_trace


def answer(
    day: Day, member_id: str, client_ref: str, *, operator: bool, whole_log: bool, revision: int | None
) -> Iterator[str]:
    """Unless `operator`, it may be sent to the member."""
    heading = f"{day}{f', revision {revision}' if revision else ''}"
    heading += ", for the operator only: do not send this to a member" if operator else ""
    if revision:
        history = History.read(day)
        member_id = recipient_in(history, member_id)
        sent, latest = find_revision(history, member_id, revision), sent_to(history, member_id)[-1].revision
        if revision != latest or not is_in_warehouse(day, sent):
            explanation = explain_from_files(history, sent, client_ref, operator=operator)
            yield from (heading, printable(f"Rows with the reference {client_ref}:"), describe(explanation))
            yield "This is from that revision's files alone."
            if revision != latest:
                yield f"Revision {latest} has replaced it, and `diff` shows what changed."
            if operator:
                yield (
                    "Operator only: windows, senders and input rows need that revision's own build, which is "
                    "gone. `audit --verbose` has the checksums of the inputs that it was built from."
                )
            return

    inquiry = Inquiry.open(day, member_id, client_ref, operator=operator)
    explanations = inquiry.explain(whole_log) if inquiry else [Explanation.no_subscription()]
    yield from (heading, *map(describe, explanations))
    if inquiry and explanations[0].message:
        yield from _how_many_messages(inquiry, len(explanations))
        yield from _traces(inquiry, explanations) if operator else ()


def _how_many_messages(inquiry: Inquiry, shown: int) -> Iterator[str]:
    try:
        messages = shown if inquiry.has_read_the_log else max(inquiry.count_messages(), shown)
    except WarehouseError:
        yield (
            "Other messages may have this reference too. To tell, the log that the day was built from must "
            "be in the landing area."
        )
        return
    if messages > shown:
        is_shown = f"{shown:,} {'is' if shown == 1 else 'are'} shown"
        yield (
            f"This reference is on {counted(messages, 'message')}, and {is_shown}. The rest are in no "
            "report; "
            "--whole-log explains them too."
        )
    elif messages > 1:
        yield f"This reference is on {counted(messages, 'message')}, and all are shown."


def _traces(inquiry: Inquiry, explanations: list[Explanation]) -> Iterator[str]:
    day = inquiry.stored.warehouse.day
    # A hit is found twice if its order and its withdrawal have one reference.
    reported = {
        (verdict.report, *verdict.row.values()): verdict
        for each in explanations
        for verdict in each.verdicts
        if verdict.fact is Fact.REPORTED
    }
    if not reported:
        return
    try:
        for trace in trace_rows(
            inquiry.stored, inquiry.reference, inquiry.member_id, list(reported.values())
        ):
            yield describe_trace(trace, day.landing.locate())
    except LtoError as error:
        yield f"Operator only: the input rows behind each cell cannot be given. {error}"
