"""The figures as one HTML file that needs no script and no network."""

import threading
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from ...contract.manifest import Manifest, Restatement
from ...contract.reports import CONTRACTS
from ...contract.text import counted
from . import charts, wording
from .figures import built_in_exchanges, summarise

_compiling = threading.Lock()  # or each of a delivery's threads would compile the templates for itself


def render_page(
    reports: Mapping[str, pl.DataFrame],
    *,
    member_id: str,
    days: Sequence[tuple[str, date]],
    missing_underlyings: Sequence[str] = (),
    partial_notes: Sequence[str] = (),
    restatements: Sequence[Restatement] = (),
    withdrawn: Sequence[Manifest] = (),
) -> bytes:
    """The page for one member's reports, by name and in their delivered schema. Thread-safe.

    `days` are the exchanges and dates that the reports cover, those without rows too. The same rows always
    give the same bytes.
    """
    known, withdrawn_days = built_in_exchanges(), [(each.exchange, each.trade_date) for each in withdrawn]
    dates = sorted({day for _, day in days or withdrawn_days})
    with _compiling:
        template = _template()
    page = template.render(
        figures=summarise(reports, days) if days else None,
        member_id=member_id,
        dates=dates,
        period=wording.period(dates[0], dates[-1]),
        exchanges={
            name: known[name].name if name in known else name for name, _ in sorted([*days, *withdrawn_days])
        },
        missing_underlyings=missing_underlyings,
        partial_notes=partial_notes,
        restatements=restatements,
        withdrawn=withdrawn,
        report_names=[name for name in CONTRACTS if name in reports],
    )
    return page.encode()


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    for format_ in (
        counted,
        wording.dollars,
        wording.duration,
        wording.moment,
        wording.number,
        wording.percent,
    ):
        environment.filters[format_.__name__] = format_
    environment.globals.update(charts=charts, CONTRACTS=CONTRACTS)
    return {name: environment.get_template(name) for name in environment.list_templates()}["page.html"]
