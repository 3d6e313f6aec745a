"""`--dry-run`: telling the operator what a run would send."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime

from rich.table import Column

from lto_reports.contract.text import counted, printable
from lto_reports.delivery.preview import DayPreview, MemberPreview
from lto_reports.delivery.request import Request
from lto_reports.errors import LtoError
from lto_reports.home import Day
from lto_reports.member.difference import CHANGES
from lto_reports.operations.preview import preview_day

from .choices import Choices
from .results import console, plain_table, print_error, print_table

_WOULD_BE = {
    "delivered": "first delivery",
    "restated": "new revision",
    "unchanged": "unchanged",
    "failed": "fails",
}


def preview_days(days: Sequence[Day], choices: Choices) -> int:
    """Print what running each day would send. Returns the number of days that would not be delivered."""
    previews: dict[Day, DayPreview] = {}
    as_of = None if choices.is_backfill else datetime.now(UTC)
    request = Request(choices.reason, choices.member_reason, choices.partial, choices.columns_version, as_of)
    for day in days:
        try:
            previews[day] = preview_day(
                day, request, quarantine=choices.may_quarantine(day), accept=choices.accept
            )
        except LtoError as error:
            print_error(f"Error: {day}: {error}")
            continue
        for warning in previews[day].warnings:
            print_error(f"Warning: {day}: {warning}")
        outcomes = Counter(_WOULD_BE[member.outcome] for member in previews[day].members)
        counts = ", ".join(f"{name}: {count:,}" for name, count in sorted(outcomes.items()))
        console().print(f"{day}: built ({counts})", soft_wrap=True)

    members = [(day, member) for day, preview in previews.items() for member in preview.members]
    _print_members(
        [(day, each) for day, each in members if choices.verbose or each.outcome != "unchanged" or each.notes]
    )
    outcomes = Counter(member.outcome for _, member in members)
    console().print(
        f"Dry run: nothing was sent. A run would make {counted(outcomes['restated'], 'new revision')} and "
        f"{outcomes['delivered']:,} first {'delivery' if outcomes['delivered'] == 1 else 'deliveries'}.",
        soft_wrap=True,
    )
    return len(days) - len(previews) + len({day for day, member in members if member.outcome == "failed"})


def _print_members(members: Sequence[tuple[Day, MemberPreview]]) -> None:
    if not members:
        return
    counts = (Column(change.capitalize(), justify="right") for change in CHANGES)
    table = plain_table("Date", "Exchange", "Member", "Would be", "Report", *counts)
    for day, member in members:
        revision = f" (r{member.revision})" if (member.revision or 0) > 1 else ""
        named = (str(day.trade_date), day.exchange, member.member_id, _WOULD_BE[member.outcome] + revision)
        for report, rows in (member.rows or {}).items():
            table.add_row(*named, report, *(f"{rows[change]:,}" for change in CHANGES))
        if not member.rows:
            unknown = member.rows is None or member.outcome == "failed"
            table.add_row(*named, "-", *("?" if unknown else "0" for _ in CHANGES))
    print_table(table)
    members_by_note = defaultdict(list)
    for day, member in members:
        for note in member.notes:
            members_by_note[day, note].append(member.member_id)
    for (day, note), member_ids in members_by_note.items():
        console().print(printable(f"{day}: {', '.join(member_ids)}: {note}"), soft_wrap=True)
