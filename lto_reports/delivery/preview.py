"""What delivering a built day would do to each member. Nothing here writes."""

from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from ..contract.manifest import Manifest
from ..errors import LtoError
from ..home import Day
from ..inputs.reference import read_reference
from ..member.difference import compare_reports
from ..member.parts import listed_parts
from ..rule531.historical import require_finished_session
from ..storage import Store, UnavailableError
from .gate import Gate
from .history import History
from .member_day import MemberDay
from .next_revision import next_revision, remade_files
from .request import LEFT_WITHDRAWN, MemberDays, Request
from .still_readable import what_stays_readable
from .targets import require_private_areas


@dataclass(frozen=True)
class MemberPreview:
    member_id: str
    outcome: Literal["delivered", "restated", "unchanged", "failed"]  # as the audit record would have it
    revision: int | None = None
    # The `Difference.counts` of each report that would change. None if the member's own cannot be read.
    rows: dict[str, dict[str, int]] | None = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class DayPreview:
    members: list[MemberPreview]
    warnings: list[str]


def preview_delivery(day: Day, request: Request) -> DayPreview:
    """As `deliver_day` would find the day, through the same gate."""
    require_private_areas(day.home)
    tables = read_reference(day.home)
    require_finished_session(tables.exchange(day.exchange), day.trade_date)
    reference, history = tables.on(day.exchange, day.trade_date), History.read(day)
    days = MemberDays(history, tables, Gate(day, reference, reference.reports_owed), request)
    members = []
    for member_id, owed in sorted(reference.subscriptions.items()):
        try:
            preview = _preview_member(history, days.of(member_id, owed), request)
        except UnavailableError:
            raise
        except LtoError as error:
            preview = MemberPreview(member_id, "failed", notes=[str(error)])
        if preview.outcome == "restated" and (left_out := days.reason_for(member_id).warning):
            preview.notes.append(left_out)
        members.append(preview)
    warnings = [*days.gate.input_warnings, *days.warnings, *what_stays_readable(history, reference)]
    return DayPreview(members, warnings)


def _preview_member(history: History, member_day: MemberDay, request: Request) -> MemberPreview:
    member_id = member_day.member_id
    folder, found = history.day.outbox_of(member_id), next_revision(history, member_day)
    if request.leaves_withdrawn(found.stored.withdrawn_by):
        raise LtoError(LEFT_WITHDRAWN)
    notes = [f"{found.repair}, and would be sent again"] if found.repair else []
    if found.in_place:
        # A file that is gone is put back under its name. One that is there is never written over.
        remade = remade_files(member_day, found.in_place, found.damaged)
        if sum(path not in found.listing for path, _ in remade) == len(found.damaged):
            return MemberPreview(member_id, "unchanged", found.in_place.revision, notes=notes)

    outcome: Literal["delivered", "restated"] = "restated" if found.number > 1 else "delivered"
    if found.held_sha256 == member_day.content_sha256 and found.repair:
        return MemberPreview(member_id, outcome, found.number, notes=notes)
    current = found.stored.manifest
    if (was_missing := current.missing_underlyings if current else []) != member_day.missing_underlyings:
        now, then = (", ".join(each) or "nothing" for each in (member_day.missing_underlyings, was_missing))
        notes.append(f"it would leave out {now}" + (f", and now leaves out {then}" if current else ""))
    if found.stored.withdrawn_by:
        notes.append("it is withdrawn, and would be delivered again")
    if (current.partial_note if current else None) != (note := member_day.partial_note):
        notes.append(
            f"it would be declared partial: {note}" if note else "it would no longer be declared partial"
        )
    if current and current.columns_version != member_day.columns_version:
        notes.append(
            f"its columns would go from version {current.columns_version} to {member_day.columns_version}"
        )
    try:
        held = _rows_held(folder, current, is_first=found.number == 1)
    except UnavailableError:
        raise
    except LtoError as error:
        return MemberPreview(member_id, outcome, found.number, None, [*notes, f"not compared: {error}"])
    differences = [each for each in compare_reports(held, member_day.reports) if not each.is_empty]
    notes += [f"the {each.report.name} report would be dropped" for each in differences if each.new is None]
    counts = {each.report.name: each.counts for each in differences}
    return MemberPreview(member_id, outcome, found.number, counts, notes)


def _rows_held(folder: Store, manifest: Manifest | None, is_first: bool) -> dict[str, pl.DataFrame]:
    if manifest:
        parts = listed_parts(folder, manifest)
        return {part.report: part.read_file() for part in parts}
    if not is_first:
        raise LtoError(f"{folder.locate()}: has no manifest that can be read")
    return {}
