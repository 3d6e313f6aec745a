"""Made-up reports that fill every part of the page."""

import random
from datetime import timedelta
from decimal import Decimal

import polars as pl

from lto_reports.contract.calendar import usual_sessions
from tests.summary.rows import DAY, TEN_IN_NEW_YORK_NS, abbo, extent_of, frames, hit, page_of, row

DATES = usual_sessions(DAY, DAY + timedelta(9))
BUSY_DAYS = [(exchange, trade_date) for trade_date in DATES for exchange in ("emerald", "miax")]
SPLIT_AT = DATES[4]


def busy_rows(seed=0, ref="{}", most_size=50):
    """By report. Some races have several responses, and some have no usable ABBO."""
    rng, reports = random.Random(seed), {"simple": [], "complex": [], "resting": [], "cancels": []}
    for number in range(700):
        (exchange, trade_date), report = rng.choice(BUSY_DAYS), rng.choice(list(reports))
        ticker = f"U{rng.randrange(14)}"
        prices = [
            rng.choice([None, *[Decimal(rng.randrange(10_000) + low) / 10_000] * 19])
            for low in (4_000, 12_000)
        ]
        side = rng.choice(["buy", "sell"])
        common = abbo(*prices) | {
            "exchange": exchange,
            "trade_date": trade_date,
            "symbol": rng.choice([f"{ticker}-1", "40017"])
            if report == "complex"
            else f"{ticker:6}240816C00001000",
            "side": side,
            "mpid": rng.choice(["CED1", "CED2"]),
        }
        if report == "cancels":
            reports[report].append(
                hit(
                    rng.randrange(-5_000, 50_000),
                    resting_client_ref=ref.format(number),
                    withdrawal_type=rng.choice(["cancel", "purge"]),
                    **common,
                )
            )
            continue
        at_ns = (trade_date - DAY).days * 86_400 * 10**9 + rng.randrange(10**13)
        resting_ns = 10**9 if report == "resting" else rng.randrange(-1_000, 60_000)
        common |= {
            "at_ns": at_ns,
            "resting_time": TEN_IN_NEW_YORK_NS + at_ns - resting_ns,
            "display_price": Decimal("1.5" if side == "buy" else "1.1"),
            "shown": rng.randint(1, most_size),
            "origin": rng.choice(["firm", "non_priority_customer"]),
            "won": (won := rng.random() < 0.3),
        }
        for response in range(rng.choice([1, 1, 1, 2])):
            size, is_first = rng.randint(1, most_size), won and not response
            got = 1 if is_first else int(rng.random() < 0.1)
            reports[report].append(
                row(
                    str(7_000_000 + number),
                    0 if is_first else int(10 ** rng.uniform(2, 5.2)) - 200,
                    size=size,
                    got=got,
                    filled=rng.choice([got] * 9 + [size]),
                    response_ref=ref.format(f"{number}-{response}"),
                    response_session=rng.choice(["port 1", "port 'b'", None]),
                    response_type=rng.choice(["limit_ioc", "equote_iso"]),
                    **common,
                )
            )
    return {
        name: sorted(rows, key=lambda one: (one["trade_date"], one["exchange"]))
        for name, rows in reports.items()
    }


def busy_page(**options):
    reports = frames(**busy_rows(**options))
    return page_of(reports, extent_of(reports, BUSY_DAYS), split_at=SPLIT_AT)


def many_races(count):
    """The miss and the worth both go up with the reference."""
    number = pl.int_range(pl.len())
    rows = frames(simple=[row("a", 5, at_ns=50_000, shown=10**6, **abbo("1.1", "1.2"))])["simple"]
    return {
        "simple": rows.sample(count, with_replacement=True).with_columns(
            symbol=pl.format("U{}", number),
            mpid=pl.format("M{}", number % 999),
            response_ref=pl.format("ref-{}", number),
            response_delta_ns=number,
            response_size=number + 1,
        )
    }
