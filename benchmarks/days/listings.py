"""What the exchange lists: classes, their strikes and strategies, and how busy each is."""

from dataclasses import dataclass
from datetime import timedelta
from string import ascii_uppercase

import numpy as np
import polars as pl

from lto_reports.contract.column import TICKS_PER_DOLLAR

from .members import MARKET_MAKERS, TRADE_DATE

CALL, PUT, STOCK = 0, 1, 2
# The strategies on every strike, by their legs' signed ratios.
STRATEGY_LEGS = {
    "STRADDLE": {CALL: 1, PUT: 1},
    "STRAP": {CALL: 2, PUT: 1},
    "REVERSAL": {CALL: 1, PUT: -1},
    "BUYWRITE": {STOCK: 100, CALL: -1},
    "HEDGED": {STOCK: 47, PUT: 1},
}
FIRST_STRATEGY = 3
SYMBOLS_PER_STRIKE = FIRST_STRATEGY + len(STRATEGY_LEGS)

_STEP_OF_INCREMENTS = {"penny_all": 100, "penny": 500, "nickel": 1000}
_EXPIRIES = [f"{TRADE_DATE + timedelta(days=4 + 7 * week):%y%m%d}" for week in (0, 1, 2, 5, 9, 18, 31, 57)]
_SHARE_OF_QUOTES_ON_TRADED_SERIES = 0.5


def list_classes(rng: np.random.Generator, count: int, events: int) -> pl.DataFrame:
    """The busiest first. Activity follows Zipf's law, so the first of 4,000 has about a tenth of the day."""
    activity = 1 / np.arange(1, count + 1)
    # A small day lists shorter chains, or its few trades could not reach the series with half of the quotes.
    longest_chain = np.clip(events // 80_000, 8, 2000)
    strikes = np.ceil(longest_chain * activity**0.55).astype(np.int64)
    letters = rng.choice(26**4, count, replace=False)[:, None] // 26 ** np.arange(4) % 26
    return pl.DataFrame(
        {
            "underlying": ["".join(ascii_uppercase[letter] for letter in name) for name in letters],
            "class_weight": activity / activity.sum(),
            "strikes": strikes,
            "stock_price": (rng.integers(20, 400, count) + strikes // 16) * TICKS_PER_DOLLAR,
            "increments": np.where(activity > 0.02, "penny_all", rng.choice(["penny", "nickel"], count)),
            "first_maker": rng.integers(0, MARKET_MAKERS, count),
        }
    ).with_row_index("class_number")


def list_strikes(classes: pl.DataFrame, expected_trades: float) -> pl.DataFrame:
    """One row for each call and put of one expiry and strike. Those near the money are the busiest."""
    rank, weight, stock = pl.col("rank"), pl.col("weight"), pl.col("stock_price")
    expiry, rung = rank % len(_EXPIRIES), rank // len(_EXPIRIES)
    in_the_money = (rung + 1) // 2 * (1 - 2 * (rung % 2)) * (TICKS_PER_DOLLAR // 2)
    step = pl.col("increments").replace_strict(_STEP_OF_INCREMENTS)
    time_value = stock * (expiry + 2) // 200 + 20 * step
    strikes = (
        classes.with_columns(rank=pl.int_ranges("strikes"))
        .explode("rank")
        .with_columns(
            weight=1 / (rank + 5),
            step=step,
            expiry=pl.lit(pl.Series(_EXPIRIES)).gather(expiry),
            strike=stock - in_the_money,
            call_steps=(time_value + in_the_money.clip(0)) // step,
            put_steps=(time_value + (-in_the_money).clip(0)) // step,
        )
        .with_columns(weight=weight / weight.sum().over("class_number") * pl.col("class_weight"))
    )
    return strikes.with_columns(tradable=_tradable(strikes, expected_trades))


def _tradable(strikes: pl.DataFrame, expected_trades: float) -> np.ndarray:
    """The busier strikes of each class: so many that the series that get a trade have half of the quotes."""
    weight = strikes["weight"].to_numpy()
    ranked = np.argsort(-weight / np.sqrt(strikes["class_weight"].to_numpy()), kind="stable")
    weight_ahead = np.empty_like(weight)
    weight_ahead[ranked] = np.cumsum(weight[ranked]) - weight[ranked]

    def miss(cut: float) -> float:
        chosen = weight[weight_ahead < cut]
        chance_of_a_trade = -np.expm1(-expected_trades / 2 * chosen / chosen.sum())
        return abs(float(chosen @ chance_of_a_trade) - _SHARE_OF_QUOTES_ON_TRADED_SERIES)

    cuts: list[float] = np.arange(_SHARE_OF_QUOTES_ON_TRADED_SERIES, 1, 0.02).tolist()
    tradable: np.ndarray = weight_ahead < min(cuts, key=miss)
    return tradable


@dataclass(frozen=True)
class Listings:
    """One engine's strikes."""

    strikes: pl.DataFrame

    def __getitem__(self, column: str) -> np.ndarray:
        return self.strikes[column].to_numpy()

    def symbols(self) -> pl.Series:
        """SYMBOLS_PER_STRIKE names for each strike: its call, its put, the stock, then its strategies."""
        root, expiry = pl.col("underlying"), pl.col("expiry")
        strike = (pl.col("strike") // 10).cast(pl.String).str.zfill(8)
        series = [root.str.pad_end(6) + expiry + right + strike for right in "CP"]
        strategies = [root + f"-{kind}-" + pl.col("rank").cast(pl.String) for kind in STRATEGY_LEGS]
        return self.strikes.select(pl.concat_list(*series, root, *strategies).explode()).to_series()

    def strategies(self, used: np.ndarray) -> pl.DataFrame:
        """The `strategies` table for those indexes into `symbols()`."""
        symbols = self.symbols()
        strike_start = used - used % SYMBOLS_PER_STRIKE
        return pl.concat(
            pl.DataFrame({"strategy": symbols.gather(used), "leg_symbol": symbols.gather(strike_start + leg)})
            .filter(used - strike_start == FIRST_STRATEGY + kind)
            .with_columns(
                leg_type=pl.lit("stock" if leg == STOCK else "option"),
                leg_side=pl.lit("buy" if ratio > 0 else "sell"),
                ratio=pl.lit(abs(ratio), pl.Int64),
            )
            for kind, legs in enumerate(STRATEGY_LEGS.values())
            for leg, ratio in legs.items()
        )
