"""The answers of `audit` as a table, CSV or JSON."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import polars as pl
from pydantic import BaseModel
from rich.table import Column

from lto_reports.contract.calendar import NEW_YORK
from lto_reports.contract.text import name_some, printable
from lto_reports.operations.audit_trail import Revision, Subscriber, Subscribers, Trail

from .results import console, plain_table, print_table
from .tabular import print_csv, print_json

_SHORT_CHECKSUM = 8


def print_revisions(trail: Trail, form: str, verbose: bool) -> None:
    if form == "json":
        print_json({"revisions": _dumped(trail.revisions), "notes": trail.notes, "errors": trail.errors})
    elif form == "csv":
        print_csv(
            pl.DataFrame(
                list(map(_flattened, trail.revisions)), list(Revision.model_fields), infer_schema_length=None
            )
        )
    elif not trail.revisions:
        console().print("No such delivery is on record.")
    else:
        _print_revisions_table(trail.revisions)
        for revision in trail.revisions if verbose else ():
            console().print("\n".join(["", *map(printable, _checksums(revision))]), soft_wrap=True)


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


def _launcher(revision: Revision) -> str:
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
    if not revision.is_homes_target:
        yield f"sent to {revision.target}"
    yield from revision.notes


def _checksums(revision: Revision) -> Iterator[str]:
    day = f"{revision.exchange} {revision.trade_date}"
    yield f"{revision.member_id} {day} r{revision.revision}, in {revision.record}"
    yield from (f"  from {file.sha256}  {file.location}" for file in revision.inputs)
    yield from (f"  sent {file.sha256}  {file.path}" for file in revision.files)
