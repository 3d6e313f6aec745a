"""The figures as one HTML file that fetches nothing. Its one script only lists the races behind a figure."""

import base64
import hashlib
import threading
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from ...contract.races import RACES_FILE
from ...contract.reports import CONTRACTS
from ...contract.text import counted, name_some
from ..extent import Extent, built_in_exchanges
from . import charts, filters, noise, wording
from .figures import Figures
from .listing import MOST_HELD_IN_FULL, Listing

_compiling = threading.Lock()  # or each of a delivery's threads would compile the templates for itself


def render_page(figures: Figures, extent: Extent) -> bytes:
    """The same rows always give the same bytes. Thread-safe."""
    known = built_in_exchanges()
    exchanges = {name: known[name].name if name in known else name for name in extent.dates_named}
    dates = sorted({day.trade_date for day in extent.days} or {day.trade_date for day in extent.withdrawn})
    with _compiling:
        template = _template()
    page = template.render(
        figures=figures,
        races=figures.races,
        listing=figures.races and Listing(figures.races.held),
        extent=extent,
        gaps=list(extent.gaps(exchanges.__getitem__)),
        exchanges=exchanges,
        dates=dates,
        period=wording.period(dates[0], dates[-1]),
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
    formats = (
        counted,
        name_some,
        wording.dollars,
        wording.duration,
        wording.moment,
        wording.number,
        wording.percent,
        wording.period,
    )
    environment.filters.update({each.__name__: each for each in formats})
    script = files(__package__).joinpath("templates/races.js").read_text(encoding="utf-8")
    environment.globals.update(
        charts=charts,
        filters=filters,
        noise=noise,
        script=Markup(script),
        # The page's policy lets this script run, and no other.
        script_sha256=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        CONTRACTS=CONTRACTS,
        MOST_HELD_IN_FULL=MOST_HELD_IN_FULL,
        RACES_FILE=RACES_FILE,
    )
    names = environment.list_templates(extensions=["html", "css"])
    return {name: environment.get_template(name) for name in names}["page.html"]
