"""Time and distance: what happens next, and how long a message takes to get from the edge to the engine."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count
from random import Random

from .engine import Engine

_GATEWAY_NS = 11_000
_MEAN_JITTER_NS = 5_500  # what lets a later message overtake an earlier one


class Network:
    def __init__(self, engine: Engine, rng: Random) -> None:
        self.now = 0
        self._engine, self._rng = engine, rng
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._tie_breaks: Iterator[int] = count()
        self._last_arrival: dict[str, int] = defaultdict(int)

    def at(self, ts: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (ts, next(self._tie_breaks), action))

    def after(self, delay_ns: int, action: Callable[[], None]) -> None:
        self.at(self.now + delay_ns, action)

    def send(self, mpid: str, message: Callable[[], None]) -> None:
        """Carry a message that is at the edge now to the engine. One MPID's messages stay in order."""
        arrival = self.now + _GATEWAY_NS + round(self._rng.expovariate(1 / _MEAN_JITTER_NS))
        self._last_arrival[mpid] = max(arrival, self._last_arrival[mpid])
        self.at(self._last_arrival[mpid], message)

    def run_until(self, end_ts: int) -> None:
        while self._agenda and self._agenda[0][0] < end_ts:
            self.now, _, action = heapq.heappop(self._agenda)
            self._engine.now = max(self._engine.now, self.now)  # it may still be busy
            action()
