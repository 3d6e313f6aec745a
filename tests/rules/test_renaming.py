"""A name means nothing but which thing it is: with other ids, MPIDs and symbols, a day has the same rows."""

import random
import uuid
from copy import deepcopy

import pytest

from tests.support.inputs import Layout, write_home
from tests.support.random_day import random_day
from tests.support.scenario import as_text, build_reports, scenario

# Each pair is one id to anything that goes by the digits in it, or by 64 bits.
LOOKALIKES = [
    ("1a", "3a0"),
    ("A", "C0"),
    ("7", "007"),
    ("7", "-7"),
    ("a", "A"),
    ("0", str(2**63)),
    ("7", str(2**64 + 7)),
    ("x" * 40 + "1", "x" * 40 + "2"),
]
ID_FORMS = (
    lambda rng: f"{rng.randrange(5000):x}",
    lambda rng: f"{rng.randrange(5000):X}",
    lambda rng: str(rng.randrange(5000)).zfill(rng.randrange(7)),
    lambda rng: str(2 ** rng.choice([32, 63, 64]) + rng.randrange(-200, 200)),
    lambda rng: str(uuid.UUID(int=rng.getrandbits(128))),
    lambda rng: "".join(rng.choices("Aé0_-", k=rng.randint(3, 20))) + "z",
)
IDS = ("order_id", "taker_id", "resting_order_ref")
SYMBOLS = ("underlying", "symbol", "strategy", "leg_symbol")


class Names(dict):
    """Gives each name that it is asked for a new one of its own."""

    def __init__(self, invent):
        self.invent, self.taken = invent, set()

    def __missing__(self, name):
        while (new := self.invent()) in self.taken:
            pass
        self.taken.add(new)
        self[name] = new
        return new


class Renaming:
    def __init__(self, seed):
        rng = random.Random(seed)

        def letters(most):
            return "".join(rng.choices("BCKQXZ", k=rng.randint(1, most)))

        self.ids = Names(lambda: rng.choice(ID_FORMS)(rng))
        self.mpids = Names(lambda: letters(4))
        self.roots = Names(lambda: letters(5))
        self.contracts = Names(lambda: f"280121{rng.choice('CP')}{rng.randint(1, 999) * 500:08}")
        self.strategies = Names(lambda: f"{letters(2)}/{rng.choice(ID_FORMS)(rng)}")

    def symbol(self, name):
        if "-" in name:
            return self.strategies[name]
        root, _, contract = name.partition(" ")
        return f"{self.roots[root]:<6}{self.contracts[contract]}" if contract else self.roots[root]

    def __call__(self, row):
        renamers = {
            "mpid": self.mpids.__getitem__,
            **dict.fromkeys(IDS, self.ids.__getitem__),
            **dict.fromkeys(SYMBOLS, self.symbol),
        }
        return row | {column: rename(row[column]) for column, rename in renamers.items() if row.get(column)}


def in_any_order(rows):
    return sorted(tuple(row.items()) for row in rows)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_day_with_everything_renamed_has_the_same_rows(seed, tmp_path):
    inputs, renamed = random_day(seed, underlyings=8), Renaming(seed)
    other = deepcopy(inputs)
    for table in ("events", "away_quotes", "strategies", "members", "classes"):
        setattr(other, table, list(map(renamed, getattr(inputs, table))))
    layout = Layout(("csv", "parquet")[seed % 2], parts=2, row_group_rows=97)
    before = build_reports(write_home(tmp_path / "before", inputs))
    after = build_reports(write_home(tmp_path / "after", other, layout))
    assert min(before["simple"].height, before["cancels"].height) > 0
    for name, rows in before.items():
        assert in_any_order(as_text(after[name])) == in_any_order(map(renamed, as_text(rows))), name


def test_ids_that_look_alike_are_different_orders(tmp_path):
    """If one took the other's place, the bid would be missing, or ALDER would be shown ELM's cancel."""
    log = """
        -20      order   BID  ELM1  buy   3 @1.00
        0        order   R    ALD1  sell 10 @1.25
        50_000   order   W    DGW1  buy   4 @1.25  ioc
        .        trade   R  W  4
        60_000   cancel  BID  1  sent
        70_000   cancel  R    2  sent
    """
    pairs = {
        f"U{number}": pair for number, pair in enumerate(LOOKALIKES + [pair[::-1] for pair in LOOKALIKES])
    }
    inputs = scenario(cancels_window_ns=200_000, **dict.fromkeys(pairs, log))
    for row in inputs.events:
        ids = dict(zip(("BID", "R"), pairs[row["underlying"]], strict=True))
        row["order_id"] = ids.get(row["order_id"], row["order_id"])
    reports = build_reports(write_home(tmp_path, inputs))
    assert reports["simple"]["bbo_bid_size"].to_list() == [3] * len(pairs)
    assert reports["cancels"]["withdrawal_size", "withdrawal_delta_ns"].rows() == [(2, 20_000)] * len(pairs)
