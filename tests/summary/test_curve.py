"""The speed curve, against a count made one contract at a time from responses whose identity is known."""

import random
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from statistics import median

import pytest

from lto_reports.member.summary import summarise
from lto_reports.member.summary.speed import Gain
from tests.summary.rows import TEN_IN_NEW_YORK_NS, extent_of, frames, row


@dataclass(eq=False)
class Response:
    time_ns: int
    size: int
    filled: int
    mpid: str
    ref: str


@dataclass(eq=False)
class Race:
    report: str
    symbol: str
    order: str
    shown: int
    won_at_ns: int
    rested_at_ns: int
    responses: list
    traded: bool

    def unfilled(self):
        return [response for response in self.responses if response.filled < response.size]

    def reached_first(self, faster_ns):
        return any(response.time_ns - faster_ns < self.won_at_ns for response in self.unfilled())

    def has_room_for(self, faster_ns):
        return all(response.time_ns - faster_ns >= self.rested_at_ns for response in self.unfilled())


def random_races(seed):
    """Bursts in which responses and orders cross freely, on a coarse clock so that ties are common."""
    chance, races = random.Random(seed), []
    for burst in range(25):
        symbol, tick_ns = chance.choice(["SPY-1", "SPY", "QQQ"]), chance.choice([1, 100, 10_000])
        responses = [
            Response(
                burst * 10**9 + tick * tick_ns,
                size := chance.randint(1, 9),
                chance.choice([0, 0, 0, size, size // 2]),
                chance.choice(["CED1", "CED2"]),
                chance.choice("xy"),
            )
            for tick in sorted(chance.sample(range(12), 4))
        ]
        races += [
            Race(
                "complex" if symbol == "SPY-1" else chance.choice(["simple", "resting"]),
                symbol,
                f"{burst}-{order}",
                chance.randint(1, 12),
                burst * 10**9 + chance.randint(0, 3) * tick_ns,
                burst * 10**9 - chance.choice([0, 2 * tick_ns, 50_000, 50_000]),
                chance.sample(responses, chance.randint(1, 4)),
                traded=chance.random() < 0.2,
            )
            for order in range(chance.randint(1, 3))
        ]
    return sorted(races, key=lambda race: ["simple", "complex", "resting"].index(race.report))


def as_reports(races):
    reports = {"simple": [], "complex": [], "resting": []}
    for race in races:
        reports[race.report] += [
            row(
                race.order,
                response.time_ns - race.won_at_ns,
                size=response.size,
                shown=race.shown,
                got=int(race.traded),
                filled=response.filled,
                at_ns=race.won_at_ns,
                resting_time=TEN_IN_NEW_YORK_NS + race.rested_at_ns,
                abbo_bid_price=Decimal("1.01"),
                abbo_ask_price=Decimal("1.05"),
                symbol=race.symbol,
                mpid=response.mpid,
                response_ref=response.ref,
            )
            for response in race.responses
        ]
    return frames(**reports)


def behind(races):
    return [race for race in races if not race.traded and race.unfilled() and not race.reached_first(0)]


def brute_force(races, faster_ns, reports):
    winnable = [race for race in behind(races) if race.rested_at_ns < race.won_at_ns]
    claims = [(race, response) for race in winnable for response in race.unfilled()]
    used, sizes = Counter(), Counter()
    for race, response in sorted(claims, key=lambda pair: pair[1].time_ns - pair[0].won_at_ns):
        while used[race] < race.shown and used[response] < response.size - response.filled:
            used.update([race, response])
    first = [
        race
        for race in winnable
        if race.report in reports and race.reached_first(faster_ns) and race.has_room_for(faster_ns)
    ]
    for race in first:
        sizes[race.report] += used[race]
    dollars = 3 * sizes.total()  # three cents a share
    return Gain(len(first), sizes["simple"] + sizes["resting"], sizes["complex"], dollars)


@pytest.mark.parametrize("seed", range(20))
def test_the_curve_and_every_table_agree_with_a_brute_force_count(seed):
    races = random_races(seed)
    reports = as_reports(races)
    figures = summarise(reports, extent_of(reports), faster_ns=[None, None, 150, 40_000][seed % 4]).races

    assert figures.total.races == len(races)
    margins_ns = [min(one.time_ns for one in race.unfilled()) - race.won_at_ns for race in behind(races)]
    assert figures.total.median_miss_ns == int(median(margins_ns))
    outlook = figures.outlook
    for faster_ns, won in outlook.curve.items():
        assert won == brute_force(races, faster_ns, ["simple", "complex"]).races
    for rung in outlook.ladder:
        assert rung.new == brute_force(races, rung.faster_ns, ["simple", "complex"])
        assert rung.old == brute_force(races, rung.faster_ns, ["resting"])
    for groups in figures.breakdowns.values():
        assert sum(group.tally.dollars for group in groups) == figures.total.dollars
        assert sum(group.tally.gained_new for group in groups) == outlook.headline.new.races
        assert sum(group.tally.gained_old for group in groups) == outlook.headline.old.races
