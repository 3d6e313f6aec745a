"""`lto-reports diff`."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from .tabular import form_options, print_csv, print_json, require_one_form

if TYPE_CHECKING:
    from lto_reports.member.comparison import Comparison, Revision
    from lto_reports.member.difference import Difference

ROWS_SHOWN = 20  # of each report


@click.command("diff")
@click.argument("path")
@click.argument("new_path", required=False)
@click.option(
    "--revisions",
    type=(click.IntRange(1), click.IntRange(1)),
    metavar="OLD NEW",
    help="Which two, in one day's folder. [default: the latest two]",
)
@click.option("--all", "show_all", is_flag=True, help=f"Show every row, and not {ROWS_SHOWN} of each report.")
@form_options
def command(
    path: str,
    new_path: str | None,
    revisions: tuple[int, int] | None,
    show_all: bool,
    as_csv: bool,
    as_json: bool,
) -> None:
    """Show what a revision changed, down to the cells.

    PATH is one day's folder, on disk or at s3://. With NEW_PATH, each may be anything that `export` takes. It
    needs only the right to list and read there.
    """
    require_one_form(as_csv, as_json)
    if new_path and revisions:
        raise click.UsageError("--revisions is for one day's folder, and not for two paths")

    from lto_reports.contract.text import printable
    from lto_reports.member.comparison import compare, manifests_to_compare
    from lto_reports.member.gather import Delivered
    from lto_reports.member.notices import withdrawal_notice

    old, new = (path, new_path) if new_path else manifests_to_compare(path, revisions)
    sides = Delivered([old]), Delivered([new])
    comparisons = compare(*sides)
    for place, side in {old: sides[0], new: sides[1]}.items():
        for gap in side.extent.gaps():
            click.echo(printable(f"Note: {place}: {gap}"), err=True)
    if as_json:
        print_json({"days": list(map(_as_json, comparisons))})
    elif as_csv:
        _print_cells(comparisons)
        for notice in dict.fromkeys(
            withdrawal_notice(each) for side in sides for each in side.withdrawn.values()
        ):
            click.echo(f"Note: {printable(notice)}", err=True)
    else:
        for number, comparison in enumerate(comparisons):
            if new_path and not number:
                click.echo(printable(f"From {path} to {new_path}"))
            for line in _lines(comparison, None if show_all else ROWS_SHOWN):
                click.echo(printable(line))


def _lines(comparison: "Comparison", limit_rows: int | None) -> Iterator[str]:
    from lto_reports.member.notices import withdrawal_notice

    (exchange, trade_date), old, new = comparison.session, comparison.old, comparison.new
    if not (old.is_withdrawn and new.is_withdrawn):
        yield f"{comparison.member_id} {exchange} {trade_date}: from {_name(old)} to {_name(new)}"
    if new.manifest and new.is_withdrawn:
        yield withdrawal_notice(new.manifest)
    elif new.manifest and new.manifest.restated_at:
        reason = f": {new.manifest.reason}" if new.manifest.reason else ""
        yield f"Restated at {new.manifest.restated_at:%Y-%m-%d %H:%M:%S} UTC{reason}"
    if old.missing_underlyings != new.missing_underlyings:
        then, now = (", ".join(each.missing_underlyings) or "nothing" for each in (old, new))
        yield f"Left out before: {then}. Left out now: {now}."
    if old.partial_note != new.partial_note:
        yield f"Declared partial before: {old.partial_note or 'no'}. Now: {new.partial_note or 'no'}."
    for difference in comparison.differences:
        yield f"{difference.report.name}: {_in_words(difference)}"
        for row in _rows(difference, limit_rows):
            key = ", ".join(f"{name} {value}" for name, value in row["key"].items())
            yield f"  {row['change']} row {row['new_row'] or row['old_row']:,}: {key}"
            for column, cell in row["cells"].items() if row["change"] == "changed" else ():
                yield f"    {column}: {_shown(cell['old'])} -> {_shown(cell['new'])}"
        if limit_rows and (more := difference.rows.height - limit_rows) > 0:
            yield f"  and {more:,} more; --all shows them"


def _name(revision: "Revision") -> str:
    if revision.is_withdrawn:
        return f"revision {revision.number} (withdrawn)"
    if not revision.reports:
        return "no files"
    return f"revision {revision.number}" if revision.number else "files of no known revision"


def _in_words(difference: "Difference") -> str:
    if difference.is_empty:
        return "the same"
    counts = ", ".join(f"{count:,} {change}" for change, count in difference.counts.items())
    note = " (a new report)" if difference.old is None else " (dropped)" if difference.new is None else ""
    for change, names in (("added", difference.columns_added), ("dropped", difference.columns_dropped)):
        note += f"; columns {change}: {', '.join(names)}" if names else ""
    return counts + note


def _shown(cell: str | None) -> str:
    return "(empty)" if cell is None else cell


def _rows(difference: "Difference", limit_rows: int | None = None) -> Iterator[dict[str, Any]]:
    cells = difference.cells(limit_rows).iter_rows(named=True)
    for _, of_one_row in groupby(cells, lambda cell: (cell["old_row"], cell["new_row"])):
        first, *others = of_one_row
        yield {
            **{name: first[name] for name in ("change", "old_row", "new_row")},
            "key": {name: first[name] for name in difference.report.row_key},
            "cells": {cell["column"]: {"old": cell["old"], "new": cell["new"]} for cell in (first, *others)},
        }


def _as_json(comparison: "Comparison") -> dict[str, object]:
    def described(revision: "Revision") -> dict[str, object]:
        return {
            "revision": revision.number,
            "reason": revision.manifest and revision.manifest.reason,
            "reports": list(revision.reports),
            "missing_underlyings": revision.missing_underlyings,
            "partial_note": revision.partial_note,
            "withdrawn": revision.is_withdrawn,
        }

    return {
        "member_id": comparison.member_id,
        "exchange": comparison.session[0],
        "trade_date": str(comparison.session[1]),
        "old": described(comparison.old),
        "new": described(comparison.new),
        "reports": {
            each.report.name: {
                **each.counts,
                "columns_added": each.columns_added,
                "columns_dropped": each.columns_dropped,
                "rows": list(_rows(each)),
            }
            for each in comparison.differences
        },
    }


def _print_cells(comparisons: Iterable["Comparison"]) -> None:
    import polars as pl

    from lto_reports.contract.reports import CONTRACTS

    keys = dict.fromkeys(name for report in CONTRACTS.values() for name in report.row_key)
    columns = [
        "trade_date",
        "exchange",
        "report",
        "change",
        "old_row",
        "new_row",
        *keys,
        "column",
        "old",
        "new",
    ]
    cells = [
        each.cells().with_columns(
            trade_date=comparison.session[1],
            exchange=pl.lit(comparison.session[0]),
            report=pl.lit(each.report.name),
        )
        for comparison in comparisons
        for each in comparison.differences
    ]
    print_csv(pl.concat([pl.DataFrame(schema=columns), *cells], how="diagonal_relaxed"))
