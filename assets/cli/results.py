"""Telling the operator who got what, and where."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from lto_reports.contract.text import name_some, printable
from lto_reports.delivery import DeliveryRecord, Launch, operator_name, record_nothing_owed
from lto_reports.home import Day, Home
from lto_reports.rule531.reports import RACE_REPORTS, REPORTS

_WIDEST_TABLE = 1_000
_COLOURS = {
    **dict.fromkeys(("delivered", "restated"), "green"),
    **dict.fromkeys(("partial", "waiting", "interrupted", "no log"), "yellow"),
    **dict.fromkeys(("failed", "held", "late", "stale", "withdrawn"), "red"),
}


@dataclass(frozen=True)
class Result:
    """What became of one day."""

    day: Day
    record: DeliveryRecord | None = None
    problem: str | None = None  # in a word or two; None if every subscriber has the day
    seconds: float = 0

    @property
    def served(self) -> list[dict[str, int]]:
        """For each member that has the day, its rows by report."""
        members = self.record.members if self.record else []
        return [member.rows for member in members if member.outcome != "failed"]

    @property
    def state(self) -> str:
        if self.problem or not self.record:
            return self.problem or "delivered"
        if not self.record.members:
            return "not owed"
        if self.record.quarantined or self.record.partial_note:
            return "partial"
        outcomes = {member.outcome for member in self.record.members}
        return next((outcome for outcome in ("restated", "delivered") if outcome in outcomes), "unchanged")


def command_line_launch() -> Launch:
    return Launch(source="command line", by=operator_name())


def close_unowed_day(day: Day, dry_run: bool = False) -> Result:
    """A delivered day that nobody is owed any more has nothing to run, but its state is cleared."""
    if dry_run:
        console().print(f"{day}: no longer owed to anybody, which a run would put on record", soft_wrap=True)
        return Result(day)
    record = record_nothing_owed(day, command_line_launch())
    for warning in record.warnings:
        print_error(f"Warning: {day}: {warning}")
    return Result(day, record)


def console() -> Console:
    """Standard output. Text from the inputs is never taken for markup."""
    return Console(markup=False, highlight=False, emoji=False)


def print_error(message: str) -> None:
    print(message, file=sys.stderr)  # not click.echo, which would write through the progress display


def coloured(state: str, suffix: str = "") -> Text:
    return Text(state + suffix, _COLOURS.get(state, ""))


def plain_table(*columns: Column | str) -> Table:
    folding = (Column(column, overflow="fold") if isinstance(column, str) else column for column in columns)
    return Table(*folding, box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1))


def print_table(table: Table) -> None:
    """At its full width, since an id or a checksum that is folded cannot be searched for."""
    terminal = console()
    terminal.width = _WIDEST_TABLE
    terminal.print(table)


def print_results(home: Home, results: Sequence[Result]) -> None:
    """A row for each member when there is one date, and for each day when there are more."""
    dates = {result.day.trade_date for result in results}
    terminal = console()
    terminal.print(_by_member(results) if len(dates) == 1 else _by_day(results))
    for result in results:
        if result.record:
            print_partial(str(result.day), result.record.quarantined, result.record.partial_note)
    if any(result.served for result in results):
        folder = f"<member>/<exchange>/{dates.pop() if len(dates) == 1 else '<date>'}"
        terminal.print(f"The files are in {home.outbox.locate(folder)}", soft_wrap=True)


def print_partial(day: str, quarantined: Sequence[str], partial_note: str | None) -> None:
    for lack in filter(None, (quarantined and f"it leaves out {name_some(quarantined)}", partial_note)):
        console().print(printable(f"{day} is partial: {lack}"), soft_wrap=True)


def _by_member(results: Sequence[Result]) -> Table:
    reports = _reports_offered(results)
    table = plain_table("Exchange", "Member", *_row_columns(reports), "Result")
    for result in results:
        if not result.record or not result.record.members:
            table.add_row(result.day.exchange, "", *_counts(reports, []), coloured(result.state))
            continue
        for member in result.record.members:
            revision = f" (r{member.revision})" if (member.revision or 0) > 1 else ""
            table.add_row(
                result.day.exchange,
                member.member_id,
                *_counts(reports, [member.rows]),
                coloured(member.outcome, revision),
            )
    return table


def _by_day(results: Sequence[Result]) -> Table:
    reports = _reports_offered(results)
    table = plain_table(
        "Date", "Exchange", Column("Members", justify="right"), *_row_columns(reports), "Result"
    )
    for result in results:
        table.add_row(
            str(result.day.trade_date),
            result.day.exchange,
            str(len(result.served)),
            *_counts(reports, result.served),
            coloured(result.state),
        )
    return table


def _reports_offered(results: Sequence[Result]) -> list[str]:
    """Those of Rule 531, and any other that one of these days has."""
    terms = [result.record.reference.terms for result in results if result.record]
    return [
        name for name in REPORTS if name in RACE_REPORTS or any(name in each.windows_ns for each in terms)
    ]


def _row_columns(reports: Sequence[str]) -> list[Column]:
    return [Column(report.capitalize(), justify="right", no_wrap=True) for report in reports]


def _counts(reports: Sequence[str], members: Sequence[dict[str, int]]) -> list[str]:
    """Rows in each report, or a dash where nobody got it."""
    by_report = ([rows[report] for rows in members if report in rows] for report in reports)
    return [f"{sum(counts):,}" if counts else "-" for counts in by_report]
