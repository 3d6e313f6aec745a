"""The made-up members, and how fast each one is."""

from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class Firm:
    member_id: str
    mpids: tuple[str, ...]
    origin: str
    affiliate_group: str | None = None
    # As a taker, and in pulling an order. The numbers are fitted so that races have the shape that
    # the package's docstring gives.
    eagerness: float = 0  # the chance that it goes for an opportunity
    best_reaction_ns: int = 0
    slow_share: float = 1  # how often its software must decide, and not its hardware
    order_kinds: tuple[tuple[str, str], ...] = (("limit", "ioc"),)

    def reaction_ns(self, rng: Random) -> int:
        """From a signal until its order reaches the exchange's network."""
        delay_ns = rng.expovariate(1 / 105_000) if rng.random() < self.slow_share else 0
        return self.best_reaction_ns + round(rng.expovariate(1 / 900) + delay_ns)

    def requote_ns(self, rng: Random) -> int:
        """From a move in the stock until its new quotes reach the network: a whole chain takes a while."""
        return 120_000 + round(rng.expovariate(1 / 500_000))


_EQUOTES = (("equote", "ioc"), ("equote", "iso"))
_SWEEPS = (("limit", "ioc"), ("limit", "iso"))

TAKERS = (
    Firm("ASPEN", ("ASP1", "ASP2"), "market_maker", None, 0.50, 4_000, 0.55, _EQUOTES),
    Firm("BEECH", ("BCH1",), "firm", "GROVE", 0.50, 11_000, 0.50, _SWEEPS),
    Firm("CEDAR", ("CED1", "CED2"), "broker_dealer", None, 0.45, 18_000, 0.65, _SWEEPS),
    Firm("HAZEL", ("HZL1",), "market_maker", "GROVE", 0.30, 20_000, 0.80, _EQUOTES),
    Firm("LARCH", ("LAR1",), "away_market_maker", None, 0.30, 27_000, 0.85),
    Firm("MAPLE", ("MPL1",), "firm", None, 0.25, 35_000, 0.90),
    Firm("POPLAR", ("POP1",), "non_priority_customer", None, 0.15, 60_000),
    Firm("ROWAN", ("ROW1",), "firm", None, 0.15, 75_000),
    Firm("SPRUCE", ("SPR1",), "broker_dealer", None, 0.15, 90_000),
)
MAKERS = tuple(firm for firm in TAKERS if firm.origin == "market_maker")
BROKERS = (
    Firm("WALNUT", ("WAL1",), "priority_customer", best_reaction_ns=90_000),
    Firm("WILLOW", ("WIL1",), "non_priority_customer", best_reaction_ns=40_000),
    Firm("YEW", ("YEW1",), "broker_dealer", best_reaction_ns=25_000),
    *(firm for firm in TAKERS if firm.member_id == "CEDAR"),  # so the demo's member is on both sides of races
)
FIRMS = tuple(dict.fromkeys((*TAKERS, *BROKERS)))
