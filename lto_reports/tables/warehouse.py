"""The tables that pass between assets. They are the product's own, and no part of its public contract."""

from ..rule531.reports import REPORTS
from ..rule531.terms import REPORT_NAMES
from .declaration import Column, Kind, Table
from .inputs import AWAY_QUOTES, EVENTS

_REPORT = REPORTS["simple"].table
_BOOK = Column("book", Kind.INTEGER, "The day's number for the series, strategy or stock.")
_FIRST_RESPONSE = Column("first_response_seq", Kind.INTEGER, "The `seq` of the first response.")
MARKET_COLUMNS = tuple(column for column in _REPORT.columns if column.name.startswith(("bbo_", "abbo_")))

RAW_EVENTS = Table(
    "raw_events",
    "One row is one checked event of the matching engine's log, on a symbol that traded or is a leg of a "
    "strategy that did. Standard quotes that no trade could see or race with are left out, and those "
    "that only stood on the book have no ids, origin or network time.",
    (
        *EVENTS.columns,
        _BOOK,
        Column(
            "order_at", Kind.INTEGER, "The row, in this shard, of the latest earlier order with `order_id`."
        ),
        Column("taker_at", Kind.INTEGER, "The row of the latest earlier order with `taker_id`."),
        Column("removed_at", Kind.INTEGER, "The row that replaces or purges this order."),
    ),
)

KEPT_AWAY_QUOTES = Table(
    "away_quotes",
    "One row is one away market's quote that stood when an order traded here. They make the ABBO of "
    "Rule 531(a)(1)(ii)(B).",
    (_BOOK, *(column for column in AWAY_QUOTES.columns if column.name != "symbol")),
)

BBO_SNAPSHOTS = Table(
    "bbo_snapshots",
    "One row is the market in one series or strategy as an order that traded there found it: the BBO and "
    "ABBO, or Complex BBO and ABBO, of Rule 531(a)(1)(ii)(A) and (B).",
    (_BOOK, Column("seq", Kind.INTEGER, "The `seq` of that order."), *MARKET_COLUMNS),
)

_OF_THE_RECIPIENT = ("trade_date", "exchange", "affiliate", "first_response_by_recipient", "member_id")
WINDOW_MATCHES = Table(
    "window_matches",
    "One row is one response, by any member, inside the window of one race (Rule 531(a)(2), (b)(2), (c)(2)).",
    (
        Column("report", Kind.CODE, "The report whose window it is.", REPORT_NAMES),
        EVENTS["underlying"],
        _BOOK,
        Column("resting_seq", Kind.INTEGER, "The `seq` of the resting order."),
        _FIRST_RESPONSE,
        Column("response_seq", Kind.INTEGER, "The `seq` of this response."),
        Column("resting_mpid", Kind.NAME, "Who sent the resting order. Never delivered."),
        Column("first_response_mpid", Kind.NAME, "Who sent the first response. Never delivered."),
        *(c for c in _REPORT.columns if c not in MARKET_COLUMNS and c.name not in _OF_THE_RECIPIENT),
    ),
)
