"""What a member may be told of one of its messages (Rule 531(a)(3)).

Which sentence is chosen is information too. So a reason is chosen from the member's own message and the
reports that it takes, and never from the day's races.
"""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from ...contract.column import TICKS_PER_DOLLAR
from ...contract.terms import Terms
from ...delivery.names import FirmNames
from ...inputs.symbols import root_of
from ...rule531.reports import RACE_REPORTS, REPORTS
from .responses import why_no_response
from .verdicts import Fact, Row, Verdict
from .withdrawals import why_no_withdrawal, withdrawal_reports_for


def delivered_rows(verdicts: list[Verdict], delivered: Mapping[str, pl.DataFrame]) -> list[Verdict]:
    """The rows that the message is in, as the member was sent them."""
    told = []
    for report in sorted(delivered):
        found = (each.row for each in verdicts if each.fact is Fact.REPORTED and each.report == report)
        rows = [delivered_row(delivered[report], row) for row in found]
        rows.sort(key=lambda row: [row[name] for name in REPORTS[report].row_order if name in row])
        told += [Verdict(Fact.REPORTED, report, row) for row in rows]
    return told


def why_in_no_row(message: pl.DataFrame, taken: Collection[str], terms: Terms) -> Iterator[Verdict]:
    """One reason for the reports of races, and one for each report of withdrawals."""
    yield Verdict(why_no_response(message) or _why_in_no_race(message, taken))
    for report in withdrawal_reports_for(message, taken, terms):
        if report not in taken:
            yield Verdict(Fact.NO_SUBSCRIPTION, report)
        else:
            yield Verdict(why_no_withdrawal(message) or Fact.IN_NO_HIT, report)


def as_its_own(message: pl.DataFrame, member_id: str, names: FirmNames) -> Row:
    """The message, less any text that the exchange wrote into it about another firm or its orders."""
    row = message.row(0, named=True)

    def names_another(text: str | None) -> bool:
        return bool(names.foreign(text or "", member_id, [row["mpid"]]))

    if names_another(row["reason"]) or any(map(str.isdigit, row["reason"] or "")):
        row["reason"] = None
    row["session"] = None  # it is not the member's to have unless its reports have it
    if not _is_on_series(message) and names_another(row["symbol"]):
        row["symbol"] = None
    return row


def _is_on_series(message: pl.DataFrame) -> bool:
    return message.select(root_of(pl.col("symbol").cast(pl.String))).item() is not None


def _why_in_no_race(message: pl.DataFrame, taken: Collection[str]) -> Fact:
    # A complex order can leg into a series, and so be in any report.
    is_on_series = _is_on_series(message)
    could_cover = [
        name for name, each in RACE_REPORTS.items() if not (is_on_series and each.contract.on_strategies)
    ]
    return Fact.NO_SUBSCRIPTION if set(taken).isdisjoint(could_cover) else Fact.IN_NO_RACE


def as_integers(report: pl.DataFrame) -> pl.DataFrame:
    """Times in nanoseconds, and prices in ticks."""
    return report.with_columns(
        pl.col(pl.Datetime).dt.epoch("ns"), (pl.col(pl.Decimal) * TICKS_PER_DOLLAR).cast(pl.Int64)
    )


def delivered_row(report: pl.DataFrame, found: Row) -> Row:
    rows = as_integers(report.filter(resting_order_ref=found["resting_order_ref"]))
    same = [pl.col(name).eq_missing(found[name]) for name in rows.columns if name in found]
    return rows.filter(same).row(0, named=True)
