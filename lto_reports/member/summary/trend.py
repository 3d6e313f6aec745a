"""The races day by day, with each trading day that the files lack in whole or in part."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ..extent import Extent
from .filters import Filter, where
from .tallies import Tally, tallies


@dataclass(frozen=True)
class TrendDay:
    trade_date: date
    tally: Tally
    is_held: bool  # whether any exchange has files
    lacks: str  # what the other days have and this one has not, in words

    @property
    def filter(self) -> Filter:
        return where(f"on {self.trade_date}", ("trade_date", "=", str(self.trade_date)))


def find_trend(races: pl.DataFrame, extent: Extent, faster_ns: int) -> list[TrendDay]:
    """Empty for a single day."""
    dates = sorted({day for days in extent.trading_days.values() for day in days})
    if len(dates) < 2:
        return []
    lacks: dict[date, list[str]] = {day: [] for day in dates}
    for exchange, trading_days in extent.trading_days.items():
        held = {day.trade_date: day for day in extent.days if day.exchange == exchange}
        reports = [name for name in extent.reports if any(name in day.revisions for day in held.values())]
        for day in trading_days:
            if day not in held:
                lacks[day].append(exchange)
                continue
            lacks[day] += [f"{exchange} {name}" for name in reports if name not in held[day].revisions]
            lacks[day] += [f"part of {exchange}"] if held[day].is_partial else []
    by_date, dates_held = tallies(races, ["trade_date"], faster_ns), {day.trade_date for day in extent.days}
    return [
        TrendDay(day, by_date.get((day,), Tally()), day in dates_held, ", ".join(lacks[day])) for day in dates
    ]
