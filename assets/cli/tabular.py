"""The `--csv` and `--json` forms of a command's answer."""

import json
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import polars as pl

FORMAT_VERSION = 1


def form_options(function: Callable[..., None]) -> Callable[..., None]:
    as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
    as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
    return as_csv(as_json(function))


def require_one_form(as_csv: bool, as_json: bool) -> None:
    if as_csv and as_json:
        raise click.UsageError("give --csv or --json, and not both")


def print_csv(rows: "pl.DataFrame") -> None:
    """In the form of the delivered files, so that no spreadsheet runs a cell."""
    import polars as pl

    from lto_reports.contract.report_file import formula_rows, to_csv

    rows = rows.cast(pl.String)
    click.echo(to_csv(rows, list(formula_rows(rows))), nl=False)


def print_json(fields: Mapping[str, object]) -> None:
    click.echo(json.dumps({"format_version": FORMAT_VERSION, **fields}, indent=2))
