"""Report rows that spell out only what matters to a test."""

import html
import re
from datetime import date
from decimal import Decimal

import polars as pl

from lto_reports.member.extent import Extent, HeldDay
from lto_reports.member.summary import render_page, summarise
from lto_reports.rule531.reports import REPORTS

DAY = date(2024, 8, 12)
DAYS = [("emerald", DAY)]
TEN_IN_NEW_YORK_NS = 1_723_471_200 * 10**9
SERIES = "SPY   240816C00540000"


def row(order, delta_ns, *, size=10, shown=10, got=0, filled=None, won=False, at_ns=0, **columns):
    """A response of `size`, `delta_ns` after the winner, to an order that showed `shown`."""
    is_first = won and got and delta_ns == 0
    return {
        "trade_date": DAY,
        "exchange": "emerald",
        "resting_time": TEN_IN_NEW_YORK_NS - 50_000,
        "symbol": SERIES,
        "resting_order_ref": order,
        "affiliate": "N",
        "origin": "firm",
        "side": "sell",
        "display_price": Decimal(1),
        "display_size": shown,
        "first_response_time": TEN_IN_NEW_YORK_NS + at_ns,
        "execution_size": got if is_first else 1,
        "first_response_type": columns.get("response_type", "limit_ioc") if is_first else "limit_ioc",
        "resting_to_first_response_ns": 50_000 + at_ns,
        "first_response_by_recipient": "Y" if won else None,
        "member_id": "CEDAR",
        "mpid": "CED1",
        "response_delta_ns": delta_ns,
        "response_size": size,
        "response_type": "limit_ioc",
        "response_ref": f"for-{order}",
        "response_executed_size": got,
        "response_total_executed_size": got if filled is None else filled,
    } | columns


def race(order, winner_ns, own_ns, **columns):
    """Both times are from the resting order."""
    won = {"won": True, "got": 10} if own_ns == winner_ns else {}
    return row(order, own_ns - winner_ns, at_ns=winner_ns - 50_000, **won | columns)


def hit(delta_ns, **columns):
    """An offer of 10 at $1, cancelled `delta_ns` after its taker. The engine filled it after 10 µs."""
    return {
        "trade_date": DAY,
        "exchange": "emerald",
        "member_id": "CEDAR",
        "mpid": "CED1",
        "symbol": SERIES,
        "resting_time": TEN_IN_NEW_YORK_NS - 10**9,
        "resting_order_ref": "7",
        "resting_client_ref": "offer",
        "resting_type": "limit_day",
        "side": "sell",
        "execution_time": TEN_IN_NEW_YORK_NS + 10_000,
        "execution_price": Decimal(1),
        "execution_size": 10,
        "taker_time": TEN_IN_NEW_YORK_NS,
        "withdrawal_type": "cancel",
        "withdrawal_ref": "pull",
        "withdrawal_time": TEN_IN_NEW_YORK_NS + delta_ns,
        "withdrawal_delta_ns": delta_ns,
    } | columns


def abbo(bid, ask):
    prices = {"abbo_bid_price": bid, "abbo_ask_price": ask}
    return {name: None if price is None else Decimal(price) for name, price in prices.items()}


def frames(**rows_by_report):
    return {
        name: pl.DataFrame(
            {column: [one.get(column) for one in rows] for column in REPORTS[name].table.names}
        ).cast(REPORTS[name].table.delivered_schema)
        for name, rows in rows_by_report.items()
    }


def extent_of(reports, days=DAYS, member_id="CEDAR", **of_each_day):
    return Extent(member_id, [HeldDay(*day, dict.fromkeys(reports, 1), **of_each_day) for day in days])


def figures_of(days=DAYS, faster_ns=None, **reports):
    return summarise(frames(**reports), extent_of(reports, days), faster_ns=faster_ns)


def page_of(reports, extent=None, **options):
    extent = extent or extent_of(reports)
    return render_page(summarise(reports, extent, **options), extent)


def text_of(page):
    """What a reader sees, with single spaces."""
    body = re.sub(r"</?(em|a)\b[^>]*>", "", page.decode().partition("<body>")[2].partition("</main>")[0])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
