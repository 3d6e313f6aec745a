"""The `cancels` report: which row is a hit's withdrawal, and what is told of it."""

import random
import shutil
from dataclasses import replace

import pytest

from lto_reports import pipeline
from lto_reports.contract.terms import load_exchanges
from lto_reports.errors import InputError
from lto_reports.home import Day, Home
from lto_reports.warehouse import Warehouse
from tests.rules.cases import Case, as_test
from tests.support.inputs import Layout, read_csv, write_home
from tests.support.model import replay
from tests.support.scenario import TRADE_DATE, WORKED, as_text, build_reports, scenario

WINDOW_NS = 200_000
HIT = """
    0          order  R  CED1  sell 10 @1.25  {}
    1_000_000  order  T  DGW1  buy   6 @1.25  ioc
    .          trade  R  T  6
"""
ORDER_HIT, QUOTE_HIT = HIT.format(""), HIT.format("quote")
WITHDRAWAL = "=> withdrawal_type withdrawal_ref withdrawal_price withdrawal_size withdrawal_delta_ns\n"


def after(name, hit, rows, *expected):
    return Case(name, hit + rows.replace(";", "\n") + WITHDRAWAL + "\n".join(expected))


def as_cancels_test(*cases):
    return as_test(*cases, cancels_window_ns=WINDOW_NS)


test_cancels = as_cancels_test(
    after("whole", ORDER_HIT, "1_000_700 cancel R sent mpid=CED1 client_ref=x", "cancel x - - 700"),
    after("partial", ORDER_HIT, "1_000_700 cancel R 3 sent mpid=CED1 client_ref=x", "cancel x - 3 700"),
    after(
        "with no MPID, its reference is withheld",
        ORDER_HIT,
        "1_000_700 cancel R sent client_ref=x",
        "cancel - - - 700",
    ),
    after(
        "the exchange's own is passed over",
        ORDER_HIT,
        "1_000_100 cancel R; 1_000_700 cancel R sent",
        "cancel - - - 700",
    ),
    after(
        "a sister MPID's is passed over",
        HIT.format("").replace("CED1", "ALD1"),
        "1_000_100 cancel R sent mpid=ALD2; 1_000_700 cancel R sent",
        "cancel - - - 700",
    ),
    after("on the window's last nanosecond", ORDER_HIT, "1_200_000 cancel R sent", "cancel - - - 200000"),
    after("one later", ORDER_HIT, "1_200_001 cancel R sent"),
    after(
        "a late one hides one in time",
        ORDER_HIT,
        "1_200_001 cancel R 1 sent; 1_199_000 cancel R sent lag=20000",
    ),
    after("first at the network", ORDER_HIT, "999_600 cancel R sent lag=20000", "cancel - - - -400"),
)

test_purges = as_cancels_test(
    after("of the class", QUOTE_HIT, "1_000_500 purge CED1 sent client_ref=x", "purge x - - 500"),
    after("of the symbol and side", QUOTE_HIT, "1_000_500 purge CED1 sell on=C50 sent", "purge - - - 500"),
    after(
        "others are passed over",
        QUOTE_HIT,
        "1_000_100 purge CED1; 1_000_200 purge CED1 buy sent; 1_000_300 purge CED1 on=C55 sent; 1_000_400 "
        "purge ELM1 sent; 1_000_500 purge CED1 sell sent",
        "purge - - - 500",
    ),
    after("an order is not purged", ORDER_HIT, "1_000_500 purge CED1 sent"),
)

test_replacements = as_cancels_test(
    after("a worse quote", QUOTE_HIT, "1_000_900 order N CED1 sell 7 @1.26 quote", "quote n 1.2600 7 900"),
    after("a quote of nothing", QUOTE_HIT, "1_000_900 order N CED1 sell 0 quote", "quote n - 0 900"),
    after("a worse order", ORDER_HIT, "1_000_900 order R CED1 sell 4 @1.30", "replace r 1.3000 4 900"),
    after("a new order replaces nothing", ORDER_HIT, "1_000_900 order N CED1 sell 4 @1.30 quote"),
    after(
        "a refresh ends the search",
        QUOTE_HIT,
        "1_000_100 order N CED1 sell 1 @1.25 quote; 1_000_900 purge CED1 sent",
    ),
    after(
        "so does a better price", ORDER_HIT, "1_000_100 order R CED1 sell 4 @1.24; 1_000_900 cancel R sent"
    ),
    after("a market order is no worse", ORDER_HIT, "1_000_100 order R CED1 sell 4 ioc"),
    after(
        "a reject is passed over",
        QUOTE_HIT,
        "1_000_100 reject CED1 sell 5 @1.305 reason=increment; 1_000_900 order N CED1 sell 7 @1.30 quote",
        "quote n 1.3000 7 900",
    ),
    after(
        "the price as sent counts, and not the book's",
        "0 order R CED1 buy 10 @1.40 book_price=1.25\n 1_000_000 order T DGW1 sell 6 @1.25 ioc\n . trade R T "
        "6\n",
        "1_000_900 order R CED1 buy 4 @1.30",
        "replace r 1.3000 4 900",
    ),
)

test_hits = as_cancels_test(
    Case(
        "each taker is one hit, from its first trade",
        """
        0          order  R  CED1  sell 10 @1.25  hidden
        .          away   XCBO  1.15x20 1.30x15
        1_000_000  order  A  DGW1  buy   3 @1.25  ioc
        .          trade  R  A  1
        1_000_100  cancel R  1  sent mpid=CED1 client_ref=first
        .          trade  R  A  2
        1_020_000  away   XCBO  1.35x20 1.40x15
        1_050_000  order  B  DGW1  buy   6 @1.25  ioc
        .          trade  R  B  6
        1_060_000  cancel R  sent mpid=CED1 client_ref=second
        =>  withdrawal_ref  execution_size  withdrawal_delta_ns  away_bid
            first           3               100                  1.15x20
            second          6               10000                1.35x20
        """,
    ),
    Case(
        "a complex order that legs in hits each leg",
        """
        strategy S  buy 1 C50  buy 2 C55
        0          order  A  CED1  sell 5 @1.00  quote
        .          order  B  CED1  sell 8 @2.00  quote on=C55
        1_000_000  order  T  DGW1  buy  4 @5.00  ioc on=S
        .          trade  A  T  4
        .          trade  B  T  8
        .          trade  -  T  4 @5.00 on=S
        1_000_300  purge  CED1  sent
        =>  resting  execution_size  execution_price
            A        4               1.0000
            B        8               2.0000
        """,
    ),
    after("an auction is no hit", ORDER_HIT.replace("T  6", "T  6 auction"), "1_000_700 cancel R sent"),
    Case(
        "the network's clock",
        ORDER_HIT + "1_000_700 cancel R sent => resting_time\n 2024-08-12T14:00:00.000000000Z",
        exchange="sapphire",
    ),
)


def test_the_worked_example(tmp_path):
    shutil.copytree(WORKED.with_name("cancels"), tmp_path, dirs_exist_ok=True)
    day = Day(Home.open(tmp_path), "emerald", TRADE_DATE)
    expected = {path.stem: read_csv(path) for path in (tmp_path / "expected" / day.key).iterdir()}
    assert len(expected["cancels"]) == 6
    assert {name: as_text(report) for name, report in build_reports(day).items()} == expected


def test_it_is_off_until_an_exchanges_terms_turn_it_on(tmp_path):
    assert not [name for name, exchange in load_exchanges().items() if "cancels" in exchange.reports]
    inputs = replace(scenario(ORDER_HIT, cancels_window_ns=WINDOW_NS), cancels_window_ns=None)
    with pytest.raises(InputError, match=r"never offers this report, unless exchanges\.toml gives it terms"):
        build_reports(write_home(tmp_path, inputs))


@pytest.mark.parametrize(
    ("window_ns", "sent", "warns"), [(WINDOW_NS, "", 1), (WINDOW_NS, "sent", 0), (None, "", 0)]
)
def test_a_log_with_no_network_time_on_any_cancel_is_warned_of(tmp_path, window_ns, sent, warns):
    inputs = scenario(
        f"{ORDER_HIT} 1_000_700 cancel R 1 \n 1_000_900 cancel R {sent}", cancels_window_ns=window_ns
    )
    warnings = pipeline.check_day(write_home(tmp_path, inputs)).warnings()
    assert sum("no cancel or purge has a network time" in warning for warning in warnings) == warns


def test_a_log_of_sizes_left_gives_the_size_cancelled(tmp_path):
    cancels = {"ABC": ORDER_HIT + "1_000_700 cancel R 1 sent", "DEF": ORDER_HIT + "1_000_700 cancel R 0 sent"}
    day = write_home(tmp_path, scenario(cancels_window_ns=WINDOW_NS, **cancels))
    day.home.reference.write("mapping.toml", b'[events]\ncancel_qty = "left"')
    assert build_reports(day)["cancels"]["withdrawal_size"].to_list() == [3, None]


def quote_heavy_log(rounds):
    """Makers requote far from each other, so no quote might respond. One in fifty is hit, and then pulled."""
    rng, lines, offers = random.Random(rounds), [], {}
    for number in range(rounds):
        now_ns, maker, on = (
            number * 1_000_123,
            rng.choice(["ALD1", "CED1", "ELM1"]),
            f"on=C{rng.randrange(40, 60)}",
        )
        if number % 50 == 49 and (maker, on) in offers:
            lines += [
                f"{now_ns} order T{number} DGW1 buy 2 @2.00 ioc {on}",
                f". trade {offers[maker, on]} T{number} 2",
            ]
            price = "2.10"
        else:
            price = "2.00"
        lines += [
            f"{now_ns + rng.randrange(1, 250_000)} order B{number} {maker} buy 5 @1.00 quote {on}",
            f". order S{number} {maker} sell 5 @{price} quote {on}",
        ]
        offers[maker, on] = f"S{number}"
        if price != "2.00":
            del offers[maker, on]
    return "\n".join(lines)


def test_the_replay_keeps_a_withdrawal_among_quotes_that_it_forgets(tmp_path):
    inputs = scenario(quote_heavy_log(3_000), cancels_window_ns=WINDOW_NS)
    # Small batches, so that a hit and its withdrawal often lie in two, with the rows between let go.
    day = write_home(tmp_path, inputs, Layout("parquet", row_group_rows=37))
    day = replace(day, home=replace(day.home, shard_rows=200))
    found, expected = as_text(build_reports(day)["cancels"]), replay(inputs)["cancels"]
    assert found == expected
    assert len(expected) > 30
    figures = Warehouse(day).current("raw_events").figures
    assert figures["rows"] < figures["landed_rows"] / 20
