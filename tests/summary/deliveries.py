"""Made-up rows, delivered as real ones are, into the current folder."""

from datetime import date
from pathlib import Path

from lto_reports.delivery.history import History
from lto_reports.delivery.member_day import MemberDay
from lto_reports.delivery.request import Request
from lto_reports.delivery.revisions import PublishOptions, publish
from lto_reports.home import Day, Home
from tests.summary.rows import DAY, frames

FOLDER = Path("out/CEDAR/emerald/2024-08-12")
CSV = FOLDER / "emerald_simple_20240812_r1.csv"
NEXT_DAY = date(2024, 8, 13)


def deliver(
    target="out",
    member_id="CEDAR",
    exchange="emerald",
    trade_date=DAY,
    missing=(),
    reason=None,
    columns_version=1,
    **reports,
):
    day = Day(Home.open("no-home", target), exchange, trade_date)
    own = {"member_id": member_id, "exchange": exchange, "trade_date": trade_date}
    rows = frames(**{name: [one | own for one in report] for name, report in reports.items()})
    options = PublishOptions(History(day), Request(), lambda _: None, lambda: reason, may_restate=True)
    publish(MemberDay(day, member_id, rows, missing, columns_version), options)
