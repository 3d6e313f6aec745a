"""The answers of `audit` as a table, CSV or JSON."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import polars as pl
from pydantic import BaseModel
from rich.table import Column

from lto_reports.contract.calendar import NEW_YORK
from lto_reports.contract.text import counted, name_some, printable
from lto_reports.operations.audit_trail import (
    Mishap,
    Revision,
    StoppedRun,
    Subscriber,
    Subscribers,
    TakenBack,
    Trail,
)

from .results import console, plain_table, print_table
from .tabular import print_csv, print_json

_SHORT_CHECKSUM = 8


def print_revisions(trail: Trail, form: str, verbose: bool) -> None:
    if form == "json":
        lists = {name: _dumped(getattr(trail, name)) for name in ("revisions", "withdrawals", "stopped_runs")}
        print_json({**lists, "notes": trail.notes, "errors": trail.errors})
    elif form == "csv":
        print_csv(
            pl.DataFrame(
                list(map(_flattened, trail.revisions)), list(Revision.model_fields), infer_schema_length=None
            )
        )
    else:
        if trail.revisions:
            _print_revisions_table(trail.revisions)
        else:
            console().print("No such delivery is on record.")
        for line in _mishap_lines(trail, verbose):
            console().print(printable(line), soft_wrap=True)
        for revision in trail.revisions if verbose else ():
            console().print("\n".join(["", *map(printable, _checksums(revision))]), soft_wrap=True)


def print_mishaps(trail: Trail, form: str, verbose: bool, *, of_withdrawals: bool) -> None:
    """The withdrawals alone, or else the stopped runs alone."""
    trail = (
        replace(trail, revisions=[], stopped_runs=[])
        if of_withdrawals
        else replace(trail, revisions=[], withdrawals=[])
    )
    if form == "json":
        print_revisions(trail, form, verbose)
    elif form == "csv":
        _print_mishaps_csv(
            TakenBack if of_withdrawals else StoppedRun, [*trail.withdrawals, *trail.stopped_runs]
        )
    else:
        for line in list(_mishap_lines(trail, verbose)) or ["Nothing of the kind is on record."]:
            console().print(printable(line), soft_wrap=True)


def _print_mishaps_csv(model: type[Mishap], mishaps: Sequence[Mishap]) -> None:
    def cell(value: Any) -> Any:
        if not isinstance(value, list):
            return value
        entries = (
            f"{each['sha256']}  {each['path']}" if isinstance(each, dict) else str(each) for each in value
        )
        return "\n".join(entries) or None

    rows = [{name: cell(value) for name, value in each.items()} for each in _dumped(mishaps)]
    print_csv(pl.DataFrame(rows, list(model.model_fields), infer_schema_length=None))


def _mishap_lines(trail: Trail, verbose: bool) -> Iterator[str]:
    for taken in trail.withdrawals:
        what = "the whole day" if taken.is_whole_day else f"revision {name_some(map(str, taken.revisions))}"
        yield (
            f"{taken.exchange} {taken.trade_date} ({taken.member_id}): {what} withdrawn "
            f"{_when_and_who(taken, taken.withdrawn_at)}{'' if taken.finished_at else ', but not finished'}: "
            f"{taken.reason}"
        )
        yield f"  took back {counted(len(taken.files), 'file')}, with copies in {taken.copies}"
        yield from (f"  took {file.sha256}  {file.path}" for file in taken.files if verbose)
    for run in trail.stopped_runs:
        day, cause = f"{run.exchange} {run.trade_date}", run.message.splitlines()[0].removeprefix("held: ")
        yield f"{day}: {run.outcome} {_when_and_who(run, run.stopped_at)}: {cause}"


def _when_and_who(mishap: Mishap, time: datetime) -> str:
    elsewhere = "" if mishap.is_homes_target else f" at {mishap.target}"
    return (
        f"on {time.astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S} in New York{elsewhere}, launched by "
        f"{_launcher(mishap)} as {mishap.os_user}@{mishap.host}"
    )


def print_subscribers(subscribers: Subscribers, form: str) -> None:
    lines = _dumped(subscribers.lines)
    if form == "json":
        print_json({"subscribers": lines, "notes": subscribers.notes, "errors": subscribers.errors})
    elif form == "csv":
        print_csv(pl.DataFrame(lines, list(Subscriber.model_fields)))
    elif not lines:
        console().print("No such subscriber is on record.")
    else:
        counts = (Column(f"Days\n{name}", justify="right") for name in ("subscribed", "delivered"))
        table = plain_table("Month", "Exchange", "Report", "Member", "First day", "Last day", *counts)
        for line in lines:
            table.add_row(*map(str, line.values()))
        print_table(table)


def _dumped(models: Sequence[BaseModel]) -> list[dict[str, object]]:
    return [model.model_dump(mode="json") for model in models]


def _flattened(revision: Revision) -> dict[str, object]:
    """Each list as one cell, with a line for each entry."""
    lists = {
        "accepted_holds": _holds(revision),
        "missing_underlyings": revision.missing_underlyings,
        "rows": [f"{report} {rows}" for report, rows in revision.rows.items()],
        "files": [f"{file.sha256}  {file.path}" for file in revision.files],
        "inputs": [f"{file.sha256}  {file.location}" for file in revision.inputs],
        "changed_inputs": revision.changed_inputs,
        "notes": revision.notes,
    }
    cells = {name: "\n".join(entries) or None for name, entries in lists.items()}
    return revision.model_dump(mode="json", exclude=set(lists)) | cells


def _holds(revision: Revision) -> list[str]:
    return [
        f"{hold.kind}, by {hold.by.replace('_', ' ')}" + (f": {hold.why}" if hold.why else "")
        for hold in revision.accepted_holds
    ]


def _print_revisions_table(revisions: Sequence[Revision]) -> None:
    table = plain_table(
        *(
            "Date",
            "Exchange",
            "Member",
            "Rev",
            "Sent, in New York",
            "By the\ndeadline",
            "Launched by",
            "Report",
        ),
        Column("Rows", justify="right"),
        "SHA-256\nof its CSV",
    )
    members_by_remark = defaultdict(list)
    for each in revisions:
        csvs = [file for file in each.files if file.format == "csv"]
        table.add_row(
            *(str(each.trade_date), each.exchange, each.member_id, _number(each)),
            f"{each.delivered_at.astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S}",
            "yes" if each.met_deadline else "no" if each.revision == 1 else "restated later",
            printable(_launcher(each)),
            "\n".join(file.report for file in csvs),
            "\n".join(f"{file.rows:,}" for file in csvs),
            "\n".join(file.sha256[:_SHORT_CHECKSUM] for file in csvs),
        )
        for remark in _remarks(each):
            members_by_remark[f"{each.exchange} {each.trade_date} {_number(each)}", remark].append(
                each.member_id
            )
    print_table(table)
    for (revision, remark), members in members_by_remark.items():
        console().print(printable(f"{revision} ({name_some(members)}): {remark}"), soft_wrap=True)


def _number(revision: Revision) -> str:
    return f"r{revision.revision}" + ("" if revision.is_homes_target else " elsewhere")


def _launcher(revision: Revision | Mishap) -> str:
    if revision.launched_by:
        return f"{revision.launched_by} ({revision.launched_from})"
    return revision.launched_from or "not recorded"


def _remarks(revision: Revision) -> Iterator[str]:
    if revision.reason:
        yield f"reason: {revision.reason}"
    if revision.changed_inputs:
        yield f"changed inputs: {name_some(revision.changed_inputs)}"
    yield from (f"accepted {hold}" for hold in _holds(revision))
    if revision.missing_underlyings:
        yield f"partial: it leaves out {name_some(revision.missing_underlyings)}"
    if revision.partial_note:
        yield f"partial: {revision.partial_note}"
    if revision.reason and revision.member_reason not in (None, revision.reason):
        yield f"the member was told: {revision.member_reason}"
    if revision.withdrawn_at:
        yield "withdrawn since"
    if not revision.is_homes_target:
        yield f"sent to {revision.target}"
    yield from revision.notes


def _checksums(revision: Revision) -> Iterator[str]:
    day = f"{revision.exchange} {revision.trade_date}"
    yield f"{revision.member_id} {day} r{revision.revision}, in {revision.record}"
    if revision.software_sha256:
        commit = f", commit {revision.software_commit}" if revision.software_commit else ""
        yield f"  by {revision.os_user}@{revision.host}, with build {revision.software_sha256}{commit}"
    yield from (f"  from {file.sha256}  {file.location}" for file in revision.inputs)
    yield from (f"  sent {file.sha256}  {file.path}" for file in revision.files)
