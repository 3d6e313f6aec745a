"""The tables that pass between assets. They are the product's own, and no part of its public contract."""

from collections.abc import Iterable

from ..contract.column import Column, Kind
from ..contract.reports import (
    NEWEST_VERSION,
    RACE_CONTRACTS,
    REPORT_NAMES,
    WITHDRAWAL_CONTRACTS,
    ReportContract,
)
from .declaration import Table
from .inputs import AWAY_QUOTES, EVENTS


def _columns_of(contracts: Iterable[ReportContract]) -> list[Column]:
    return list(
        {column.name: column for each in contracts for column in each.columns(NEWEST_VERSION)}.values()
    )


RACE_COLUMNS = _columns_of(RACE_CONTRACTS.values())
WITHDRAWAL_COLUMNS = _columns_of(WITHDRAWAL_CONTRACTS.values())
QUOTE_COLUMNS = ("bid_price", "bid_size", "ask_price", "ask_size")
_BOOK = Column("book", Kind.INTEGER, "The day's number for the series, strategy or stock.")
_FIRST_RESPONSE = Column("first_response_seq", Kind.INTEGER, "The `seq` of the first response.")
MARKET_COLUMNS = tuple(column for column in RACE_COLUMNS if column.name.startswith(("bbo_", "abbo_")))

RAW_EVENTS = Table(
    "raw_events",
    "One row is one checked event of the matching engine's log that a report can need: a trade, an order "
    "that traded, an order that might be a response, or a withdrawal of an order that traded.",
    (
        *EVENTS.columns,
        _BOOK,
        Column("order_row", Kind.INTEGER, "In a trade, the row in this shard of the order `order_id`."),
        Column("taker_row", Kind.INTEGER, "In a trade, the row in this shard of the order `taker_id`."),
    ),
)

ORDER_STATES = Table(
    "order_states",
    "One row is a resting order that traded, as it entered or as a later event left it. In order of both.",
    (
        RAW_EVENTS["order_row"],
        EVENTS["seq"],
        Column("size_left", Kind.INTEGER, "What is left of it."),
        EVENTS["book_price"],
        EVENTS["display_price"],
    ),
)

WITHDRAWALS = Table(
    "withdrawals",
    "One row is a resting order that traded, with the first withdrawal of it after one of its trades.",
    (
        RAW_EVENTS["order_row"],
        Column("withdrawal_row", Kind.INTEGER, "The row in this shard of the cancel, purge or new order."),
        Column("withdrawal_size", Kind.INTEGER, "A new order's size, or what a partial cancel took."),
    ),
)

BOOK_SNAPSHOTS = Table(
    "book_snapshots",
    "One row is one book of this exchange, just before the row of an order that took liquidity.",
    (
        _BOOK,
        EVENTS["seq"],
        *(AWAY_QUOTES[name] for name in QUOTE_COLUMNS),
        *(
            Column(f"ranked_{name}", AWAY_QUOTES[name].kind, "The same, by book price.")
            for name in QUOTE_COLUMNS
        ),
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
_OF_ANY_MATCH = (
    Column("report", Kind.CODE, "The report whose window it is.", REPORT_NAMES),
    EVENTS["underlying"],
    _BOOK,
    Column("resting_seq", Kind.INTEGER, "The `seq` of the resting order."),
)


def _found(columns: list[Column]) -> list[Column]:
    """A report's columns, but for those that come later: the market's, and the recipient's."""
    later = {*_OF_THE_RECIPIENT, *(column.name for column in MARKET_COLUMNS)}
    return [column for column in columns if column.name not in later]


WINDOW_MATCHES = Table(
    "window_matches",
    "One row is one response inside the window of one race (Rule 531(a)(2), (b)(2), (c)(2)): any member's "
    "that traded with the resting order, or a subscriber's that did not.",
    (
        *_OF_ANY_MATCH,
        _FIRST_RESPONSE,
        Column("response_seq", Kind.INTEGER, "The `seq` of this response."),
        Column("resting_mpid", Kind.NAME, "Who sent the resting order. Never delivered."),
        Column("first_response_mpid", Kind.NAME, "Who sent the first response. Never delivered."),
        *_found(RACE_COLUMNS),
    ),
)

WITHDRAWAL_MATCHES = Table(
    "withdrawal_matches",
    "One row is one hit, on any member's resting order, whose withdrawal came inside the window.",
    (
        *_OF_ANY_MATCH,
        Column("taker_seq", Kind.INTEGER, "The `seq` of the taker. Never delivered."),
        Column("withdrawal_seq", Kind.INTEGER, "The `seq` of the withdrawal."),
        *_found(WITHDRAWAL_COLUMNS),
    ),
)
