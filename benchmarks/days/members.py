"""The one exchange, date and membership that every generated day shares."""

from collections.abc import Collection
from datetime import UTC, date, datetime

import numpy as np
import polars as pl

from lto_reports.rule531.reports import RACE_REPORTS

EXCHANGE = "emerald"
TRADE_DATE = date(2024, 8, 12)
OPEN_NS = int(datetime(2024, 8, 12, 13, 30, tzinfo=UTC).timestamp()) * 10**9
SESSION_NS = 390 * 60 * 10**9

_MEMBERS = (
    *("ALDER", "BIRCH", "CEDAR", "DOGWOOD", "ELM", "FIR", "GINKGO", "HAZEL", "IRONWOOD"),
    *("JUNIPER", "KAPOK", "LARCH", "MAPLE", "NUTMEG", "OAK", "PINE", "QUINCE", "ROWAN"),
)
_AFFILIATE_GROUPS = {"ALDER": "G1", "KAPOK": "G1", "CEDAR": "G2", "MAPLE": "G2"}
_UNSUBSCRIBED = ("FIR", "QUINCE", "ROWAN")

# Each member has two MPIDs. The first ten MPIDs are the market makers'.
MPIDS = [f"{member[:3]}{number}" for number in (1, 2) for member in _MEMBERS]
MARKET_MAKERS = 10
UNSUBSCRIBED_MPID = _MEMBERS.index(_UNSUBSCRIBED[0])


def draw_takers(rng: np.random.Generator, count: int) -> np.ndarray:
    """Indexes into MPIDS, with six firms sending about four fifths of the orders."""
    weights = np.where(np.arange(len(MPIDS)) % len(_MEMBERS) < 6, 8.0, 1.0)
    return rng.choice(len(MPIDS), count, p=weights / weights.sum())


def members() -> pl.DataFrame:
    groups = [_AFFILIATE_GROUPS.get(member) for member in _MEMBERS]
    return pl.DataFrame({"member_id": _MEMBERS * 2, "mpid": MPIDS, "affiliate_group": groups * 2})


def subscriptions(reports: Collection[str] = RACE_REPORTS) -> pl.DataFrame:
    return pl.DataFrame(
        {"member_id": member, "exchange": EXCHANGE, "report": report, "start_date": TRADE_DATE}
        for member in _MEMBERS
        if member not in _UNSUBSCRIBED
        for report in reports
    )
