"""A home with a year of delivered days. Each has one race, since `status` reads no rows."""

import shutil
from datetime import date
from pathlib import Path

from lto_reports import pipeline
from lto_reports.contract import calendar
from lto_reports.contract.terms import load_exchanges
from lto_reports.delivery import deliver_day
from lto_reports.home import Day, Home
from lto_reports.rule531.reports import RACE_REPORTS
from lto_reports.storage.folder import FolderStore

from .members import EXCHANGE

FIRST_DAY, LAST_DAY = date(2025, 1, 2), date(2025, 12, 31)
SUBSCRIBERS = 20
CLASSES = 4_000

_SERIES = "U0    271217C00050000"
_EVENTS = """\
seq,event,network_ts,system_ts,underlying,symbol,order_id,taker_id,mpid,client_ref,origin,type,tif,side,price,qty
1,order,{day}T15:00:00.000000001Z,{day}T15:00:00.000000011Z,U0,{series},1,,P0,a,firm,limit,day,sell,1.25,10
2,order,{day}T15:00:00.000050001Z,{day}T15:00:00.000050011Z,U0,{series},2,,P1,b,firm,limit,ioc,buy,1.25,10
3,trade,,{day}T15:00:00.000050012Z,U0,{series},1,2,,,,,,,1.25,10
"""
_AWAY_QUOTES = (
    "ts,symbol,bid_price,bid_size,ask_price,ask_size\n{day}T14:00:00.000000001Z,{series},1.2,5,1.3,5\n"
)


def delivered_year(cache: Path) -> Path:
    """The home, which is made once."""
    root = cache.absolute() / "delivered-year"
    if (root / "complete").exists():
        return root
    shutil.rmtree(root, ignore_errors=True)
    store = FolderStore(root)  # not `Home.open`, whose settings could reach a real installation
    home = Home(
        root, store / "landing", store / "reference", store / "warehouse", store / "audit", store / "outbox"
    )
    _write_reference(home)
    for session in calendar.sessions(load_exchanges()[EXCHANGE], FIRST_DAY, LAST_DAY):
        day = Day(home, EXCHANGE, session)
        for name, text in (("events.csv", _EVENTS), ("away_quotes.csv", _AWAY_QUOTES)):
            day.landing.write(name, text.format(day=session, series=_SERIES).encode())
        pipeline.ingest_events(day)
        pipeline.ingest_away_quotes(day)
        pipeline.match_windows(day)
        pipeline.snapshot_markets(day)
        for report in RACE_REPORTS:
            pipeline.build_report(day, report)
        deliver_day(day)
    (root / "complete").touch()
    return root


def _write_reference(home: Home) -> None:
    tables = {
        "members": ["member_id,mpid,affiliate_group", *(f"M{n},P{n}," for n in range(SUBSCRIBERS))],
        "subscriptions": [
            "member_id,exchange,report,start_date,end_date",
            *(
                f"M{n},{EXCHANGE},{report},{FIRST_DAY},{LAST_DAY}"
                for n in range(SUBSCRIBERS)
                for report in RACE_REPORTS
            ),
        ],
        "classes": [
            "underlying,increments,max_price,min_quote_size",
            *(f"U{n},penny,," for n in range(CLASSES)),
        ],
    }
    for name, lines in tables.items():
        home.reference.write(f"{name}.csv", "\n".join([*lines, ""]).encode())
