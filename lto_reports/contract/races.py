"""The columns of `races.parquet`, which `export` writes. Columns are only ever added."""

from .column import Column, Kind, delivered_schema
from .outcomes import Outcome
from .v1 import ORIGINS, SIDES

RACES = "races"
RACES_FILE = f"{RACES}.parquet"


def _always(name: str, kind: Kind, description: str, *codes: str) -> Column:
    return Column(name, kind, description, codes, nullable=False)


RACE_TABLE_COLUMNS = (
    _always("trade_date", Kind.DATE, "The trading day."),
    _always("exchange", Kind.NAME, "The exchange's id."),
    _always("report", Kind.NAME, "The report that has the race."),
    _always("symbol", Kind.NAME, "The resting order's series or strategy."),
    _always("resting_order_ref", Kind.ID, "The exchange's reference for the resting order."),
    _always("resting_time", Kind.TIME, "When the resting order arrived."),
    _always("outcome", Kind.CODE, "How the race ended for the member.", *(each.label for each in Outcome)),
    Column(
        "miss_ns",
        Kind.INTEGER,
        "How long after the winner the response reached the network, or a negative number if it was there "
        "first. Empty unless the race was missed.",
    ),
    Column(
        "reaction_ns",
        Kind.INTEGER,
        "From `resting_time` until the response reached the network. Empty in `resting`, which does not show "
        "what set a race off.",
    ),
    Column("winner_reaction_ns", Kind.INTEGER, "The same for the winner, who may be the member."),
    Column(
        "max_gain_ns",
        Kind.INTEGER,
        "How much sooner the response could have come without preceding the resting order. Empty unless "
        "the race was missed and more speed could have won it.",
    ),
    _always(
        "missed_contracts",
        Kind.INTEGER,
        "What the member's unfilled responses could have had of an order on a series. 0 unless the race was "
        "missed.",
    ),
    _always("missed_strategy_units", Kind.INTEGER, "The same, of an order on a strategy."),
    Column(
        "missed_dollars",
        Kind.DOLLARS,
        "The estimated edge of that size. Empty unless the race was missed and its ABBO is usable.",
    ),
    _always("member_id", Kind.NAME, "The member."),
    _always("mpid", Kind.NAME, "The MPID that sent the response."),
    Column(
        "response_session", Kind.NAME, "The login or port that it came by, where the exchange delivers that."
    ),
    _always("response_ref", Kind.ID, "The member's own reference for it."),
    _always(
        "response_refs",
        Kind.IDS,
        "The reference of each of the member's responses in the race, beginning with that one.",
    ),
    _always("response_type", Kind.NAME, "The response's type and time in force."),
    _always("response_time", Kind.TIME, "When it reached the network."),
    _always(
        "half_hour",
        Kind.NAME,
        "The half hour in New York in which the winner reached the network, named by its start, as in "
        "`09:30`.",
    ),
    Column(
        "underlying",
        Kind.NAME,
        "The root of a series' symbol, or the ticker that begins a strategy's id. Empty for a strategy whose "
        "id has none.",
    ),
    _always("origin", Kind.CODE, "On whose account the resting order is.", *ORIGINS),
    _always("side", Kind.CODE, "The resting order's side.", *SIDES),
    _always("display_price", Kind.PRICE, "Its display price when the winner came."),
    _always("display_size", Kind.INTEGER, "The size left of it then."),
)
RACE_TABLE_SCHEMA = delivered_schema(RACE_TABLE_COLUMNS)
REVISION = Column(
    "revision", Kind.INTEGER, "The revision that the row is from. Empty if its file does not say."
)
