"""Version 1 of the reports' columns. It has been released, and so never changes.

Each column of a race names the paragraph of Rule 531(a)(1) that it serves.
"""

from dataclasses import replace

from .column import Column, Kind

SIDES = ("buy", "sell")
ORIGINS = (
    "priority_customer",
    "non_priority_customer",
    "firm",
    "broker_dealer",
    "market_maker",
    "away_market_maker",
)


def _column(name: str, kind: Kind, rule_531: str, description: str, *codes: str) -> Column:
    return Column(name, kind, description, codes, nullable=False, rule_531=rule_531)


def _or_empty(column: Column) -> Column:
    return replace(column, nullable=True)


def _quote(prefix: str, rule_531: str, market: str) -> tuple[Column, ...]:
    return tuple(
        Column(f"{prefix}_{side}_{field}", kind, f"{text} of {market}.", rule_531=rule_531)
        for side in ("bid", "ask")
        for field, kind, text in (
            ("price", Kind.PRICE, f"The best {side}"),
            ("size", Kind.INTEGER, f"The size at the best {side}"),
        )
    )


_DAY = (
    _column("trade_date", Kind.DATE, "", "The trading day."),
    _column("exchange", Kind.NAME, "", "The exchange's id."),
)

RACE_COLUMNS = (
    *_DAY,
    _column("resting_time", Kind.TIME, "(i)(A)", "When the resting order arrived, by the exchange's clock."),
    _column("symbol", Kind.NAME, "(i)(B)", "Its series or strategy, as in the log."),
    _column("resting_order_ref", Kind.ID, "(i)(C)", "The exchange's reference for it."),
    _column("affiliate", Kind.CODE, "(i)(D)", "Whether it is the recipient's or an affiliate's.", "Y", "N"),
    _column("origin", Kind.CODE, "(i)(E)", "On whose account it is.", *ORIGINS),
    _column("side", Kind.CODE, "(i)(F)", "Its side.", *SIDES),
    _column("display_price", Kind.PRICE, "(i)(G)", "Its display price when the first response came."),
    _column("display_size", Kind.INTEGER, "(i)(G)", "The size left of it then."),
    *_quote("bbo", "(ii)(A)", "this exchange"),
    *_quote("abbo", "(ii)(B)", "the away markets"),
    _column("first_response_time", Kind.TIME, "(ii)(C)", "When the first response reached the network."),
    _column("execution_size", Kind.INTEGER, "(ii)(C)", "All that it traded with the resting order."),
    _column("first_response_type", Kind.NAME, "(ii)(C)", "Its type and time in force, as in `limit_ioc`."),
    _column("resting_to_first_response_ns", Kind.INTEGER, "(ii)(D)", "Its time less `resting_time`."),
    _or_empty(
        _column("first_response_by_recipient", Kind.CODE, "(ii)(E)", "Set if the recipient sent it.", "Y")
    ),
    _column("member_id", Kind.NAME, "(iii)(A)", "The recipient."),
    _column("mpid", Kind.NAME, "(iii)(A)", "The recipient's MPID that sent this response."),
    _column("response_delta_ns", Kind.INTEGER, "(iii)(B)", "This response's time less the first's."),
    _column("response_size", Kind.INTEGER, "(iii)(C)", "Its size as sent."),
    _column("response_type", Kind.NAME, "(iii)(C)", "Its type and time in force."),
    _column("response_ref", Kind.ID, "(iii)(D)", "The recipient's own reference for it."),
    _column("response_executed_size", Kind.INTEGER, "", "What it traded with the resting order."),
    _column("response_total_executed_size", Kind.INTEGER, "", "What it traded as a taker, with any order."),
)

# Rule 531(c)(1)(ii) does not list the time from the order to its first response.
RESTING_COLUMNS = tuple(column for column in RACE_COLUMNS if column.name != "resting_to_first_response_ns")

# No paragraph of Rule 531 lists these. All but the ABBO and `taker_time` are the recipient's own data.
WITHDRAWAL_COLUMNS = (
    *_DAY,
    _column("member_id", Kind.NAME, "", "The recipient."),
    _column("mpid", Kind.NAME, "", "The recipient's MPID that sent the resting order."),
    _column("symbol", Kind.NAME, "", "The order's series or strategy, as in the log."),
    _column("resting_time", Kind.TIME, "", "When it arrived, by the exchange's clock."),
    _column("resting_order_ref", Kind.ID, "", "The exchange's reference for it."),
    _column("resting_client_ref", Kind.ID, "", "The recipient's own reference for it."),
    _column("resting_type", Kind.NAME, "", "Its type and time in force, as in `quote_day`."),
    _column("side", Kind.CODE, "", "Its side.", *SIDES),
    _column("execution_time", Kind.TIME, "", "When the engine made the taker's first trade with it."),
    _column("execution_price", Kind.PRICE, "", "That trade's price."),
    _column("execution_size", Kind.INTEGER, "", "All that the taker traded with it."),
    *_quote("abbo", "", "the away markets, as the taker found them"),
    _column("taker_time", Kind.TIME, "", "When the taker reached the network. No more is told of it."),
    _column("withdrawal_type", Kind.CODE, "", "What came too late.", "cancel", "purge", "quote", "replace"),
    Column("withdrawal_ref", Kind.ID, "The recipient's reference for it, if the log gives its MPID."),
    Column("withdrawal_price", Kind.PRICE, "A new quote's or order's price."),
    Column("withdrawal_size", Kind.INTEGER, "A new quote's or order's size, or what a partial cancel took."),
    _column("withdrawal_time", Kind.TIME, "", "When it reached the network."),
    _column("withdrawal_delta_ns", Kind.INTEGER, "", "Its time less `taker_time`; negative if it was first."),
)
