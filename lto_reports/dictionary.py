"""The data dictionary, as Markdown, from the tables' declarations."""

import sys
from collections.abc import Iterable, Sequence
from itertools import groupby

from .contract.column import Column, Kind
from .contract.races import RACE_TABLE_COLUMNS, RACES_FILE, REVISION
from .contract.v2 import OWN_SESSIONS
from .inputs.catalog import REFERENCE_TABLES
from .rule531.reports import REPORTS
from .tables.declaration import Table
from .tables.inputs import LANDED_TABLES

COMMAND = "python -m lto_reports.dictionary > docs/data-dictionary.md"

_INTRODUCTION = f"""\
# Data dictionary

Every column that lto-reports reads, delivers or exports. [The input page](inputs.md) has the file formats
and the checks across rows, and [the reports page](reports.md) says how each value is found.

This page is generated from `lto_reports/tables/` and `lto_reports/contract/`. After a change there, run
`{COMMAND}`."""

# Each kind's name on the page, what it holds, and its type in a delivered Parquet file.
_TEXT = ("text", "Unicode text.", "string")
_TYPES = {
    Kind.TEXT: _TEXT,
    Kind.NAME: _TEXT,
    Kind.ID: ("id", "Text or an integer. Text keeps its leading zeros.", "string"),
    Kind.CODE: ("code", "One of the values listed.", "string"),
    Kind.FLAG: ("flag", "`true` or `false`.", "boolean"),
    Kind.INTEGER: ("integer", "A whole number.", "int64"),
    Kind.PRICE: ("price", "Dollars, exact to four decimals.", "decimal(18, 4)"),
    Kind.TIME: ("time", "Nanoseconds since the Unix epoch, or ISO 8601 with a zone.", "timestamp(ns, UTC)"),
    Kind.DATE: ("date", "A calendar date, as in `2024-08-12`.", "date"),
    Kind.DOLLARS: ("dollars", "An amount, exact to four decimals.", "decimal(38, 4)"),
    Kind.IDS: ("ids", "Any number of ids.", "list of string"),
}


def render() -> str:
    blocks = [
        _INTRODUCTION,
        "## Types",
        _grid(("Type", "Holds", "In Parquet"), dict.fromkeys(_TYPES.values())),
        "## Landed each day",
        *(block for table in LANDED_TABLES.values() for block in _input(table)),
        "## Reference tables",
        *(block for table in REFERENCE_TABLES.values() for block in _input(table)),
        "## Reports",
        _grid(("Report", "Contents"), ((f"`{name}`", each.description) for name, each in REPORTS.items())),
        *(
            block
            for _, kind in groupby(REPORTS.values(), type)
            for block in _reports([each.table for each in kind])
        ),
        "## Races",
        f"`export` makes `{RACES_FILE}` from a member's reports, with a row for each race. *The response* "
        "is the "
        "one that [decided the race](summary.md#races).",
        _grid(("Column", "Type", "May be", "Meaning"), map(_described, (*RACE_TABLE_COLUMNS, REVISION))),
    ]
    return "\n\n".join(blocks) + "\n"


def _input(table: Table) -> list[str]:
    columns = _grid(("Column", "Type", "May be", "Meaning"), map(_described, table.columns))
    blocks = [f"### `{table.name}`", table.description, columns]
    if table.rules:
        rules = sorted((*table.rules, *table.contradictions), key=lambda rule: table.names.index(rule.column))
        causes = _grid(("Column", "Cause"), ((f"`{rule.column}`", rule.cause) for rule in rules))
        blocks += ["A row is refused for any of these causes:", causes]
    return blocks


def _reports(reports: Sequence[Table]) -> list[str]:
    """Reports of one kind differ in little, so they share one list of columns."""
    columns = dict.fromkeys(column for report in reports for column in report.columns)
    cites_rule = any(column.rule_531 for column in columns)
    rows = []
    for column in columns:
        name, kind, may_be, meaning = _described(column)
        lacking = "".join(f" Not in `{report.name}`." for report in reports if column not in report.columns)
        since = " Only from version 2, where the exchange has turned it on." * (column in OWN_SESSIONS)
        rows.append((name, kind, may_be, *[column.rule_531] * cites_rule, meaning + lacking + since))
    return [
        f"### {', '.join(f'`{report.name}`' for report in reports)}",
        "The columns, in the order delivered:",
        _grid(("Column", "Type", "May be", *["Rule 531(a)(1)"] * cites_rule, "Meaning"), rows),
    ]


def _described(column: Column) -> tuple[str, str, str, str]:
    may_be = "empty or absent" if column.optional else "empty" if column.nullable else ""
    codes = f" Values: {', '.join(f'`{code}`' for code in column.codes)}." if column.codes else ""
    return f"`{column.name}`", _TYPES[column.kind][0], may_be, column.description + codes


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(render().encode())
