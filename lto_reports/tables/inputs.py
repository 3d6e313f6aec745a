"""The tables that an exchange lands each day, and its reference tables."""

from .declaration import Column, Kind, Table

SIDES = ("buy", "sell")
REPORT_NAMES = ("simple", "complex", "resting")
ORIGINS = (
    "priority_customer",
    "non_priority_customer",
    "firm",
    "broker_dealer",
    "market_maker",
    "away_market_maker",
)

EVENTS = Table(
    "events",
    "The matching engine's log. One row is one thing that the engine did.",
    (
        Column("seq", Kind.INTEGER, "The engine's order, unique within an underlying.", nullable=False),
        Column(
            "event",
            Kind.CODE,
            "What happened.",
            ("order", "trade", "cancel", "reprice", "reject", "purge"),
            nullable=False,
        ),
        Column("network_ts", Kind.TIME, "When the edge of the exchange's network saw the message."),
        Column("system_ts", Kind.TIME, "When the engine took it.", nullable=False),
        Column("underlying", Kind.NAME, "The option class.", nullable=False),
        Column("symbol", Kind.NAME, "An OSI series, or a strategy's id."),
        Column("order_id", Kind.ID, "The exchange's reference; in a trade, the resting order's."),
        Column("taker_id", Kind.ID, "In a trade, the incoming order."),
        Column("mpid", Kind.NAME, "Who sent the message."),
        Column("client_ref", Kind.ID, "The member's own reference."),
        Column("origin", Kind.CODE, "On whose account the order is.", ORIGINS),
        Column(
            "type",
            Kind.CODE,
            "An order's type, with `quote` for a Standard quote. A trade's is empty or `auction`.",
            ("limit", "market", "quote", "equote", "auction"),
        ),
        Column("tif", Kind.CODE, "Time in force.", ("day", "gtc", "ioc", "fok", "iso", "opg", "aoc")),
        Column("side", Kind.CODE, "The order's side.", SIDES),
        Column("price", Kind.PRICE, "The limit as sent, or a trade's price."),
        Column("qty", Kind.INTEGER, "The size sent, traded or cancelled."),
        Column("book_price", Kind.PRICE, "Where the order ranks, if not at `price`.", optional=True),
        Column("display_price", Kind.PRICE, "Where it is shown, if not at its book price.", optional=True),
        Column("displayed", Kind.FLAG, "False if the order is hidden.", optional=True),
        Column("passive", Kind.FLAG, "True if the order could not take liquidity.", optional=True),
        Column("reason", Kind.NAME, "Why a message was rejected, or quotes purged.", optional=True),
    ),
)

AWAY_QUOTES = Table(
    "away_quotes",
    "Other markets' firm quotes for series and stocks. One row replaces that market's previous quote.",
    (
        Column("ts", Kind.TIME, "When this exchange received the quote.", nullable=False),
        Column("symbol", Kind.NAME, "An OSI series or a stock.", nullable=False),
        Column("market", Kind.NAME, "A MIC or OPRA code. Without it, a row is the ABBO.", optional=True),
        Column("bid_price", Kind.PRICE, "The bid."),
        Column("bid_size", Kind.INTEGER, "Contracts or shares bid for."),
        Column("ask_price", Kind.PRICE, "The offer."),
        Column("ask_size", Kind.INTEGER, "Contracts or shares offered."),
    ),
)

STRATEGIES = Table(
    "strategies",
    "The day's complex strategies. One row is one leg.",
    (
        Column("strategy", Kind.NAME, "The id that `events` has as its symbol.", nullable=False),
        Column("leg_symbol", Kind.NAME, "An OSI series or a stock.", nullable=False),
        Column("leg_type", Kind.CODE, "What the leg is.", ("option", "stock"), nullable=False),
        Column("leg_side", Kind.CODE, "What the strategy's buyer does with it.", SIDES, nullable=False),
        Column("ratio", Kind.INTEGER, "Contracts or shares in one strategy.", nullable=False),
    ),
)

MEMBERS = Table(
    "members",
    "Who owns each MPID. One row is one MPID over a span of dates.",
    (
        Column("member_id", Kind.NAME, "The member, and the name of its delivery prefix.", nullable=False),
        Column("mpid", Kind.NAME, "One of its market participant ids.", nullable=False),
        Column("affiliate_group", Kind.NAME, "Shared by affiliates. Empty for a member that has none."),
        Column("start_date", Kind.DATE, "The first day. Empty is open-ended.", optional=True),
        Column("end_date", Kind.DATE, "The last day. Empty is open-ended.", optional=True),
    ),
)

SUBSCRIPTIONS = Table(
    "subscriptions",
    "Who gets what. One row is one member's subscription to one report of one exchange.",
    (
        Column("member_id", Kind.NAME, "A member in `members`.", nullable=False),
        Column("exchange", Kind.NAME, "The exchange's id.", nullable=False),
        Column("report", Kind.CODE, "The report.", REPORT_NAMES, nullable=False),
        Column("start_date", Kind.DATE, "The first trade date.", nullable=False),
        Column("end_date", Kind.DATE, "The last trade date. Empty is open-ended.", optional=True),
    ),
)

CLASSES = Table(
    "classes",
    "What makes a quote valid, for rejects that give no reason. One row is one option class.",
    (
        Column("underlying", Kind.NAME, "The class.", nullable=False),
        Column(
            "increments",
            Kind.CODE,
            "Steps below and from $3: 0.01 and 0.01 (the default), 0.01 and 0.05, or 0.05 and 0.10.",
            ("penny_all", "penny", "nickel"),
        ),
        Column("max_price", Kind.PRICE, "The highest price allowed. By default there is none."),
        Column("min_quote_size", Kind.INTEGER, "The smallest quote allowed. By default 1."),
    ),
)
