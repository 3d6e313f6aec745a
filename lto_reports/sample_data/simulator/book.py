"""Orders, and the queue in which they wait."""

from bisect import insort
from dataclasses import dataclass, field

from .firms import Firm
from .listings import Instrument

BUY, SELL = 1, -1
SIGNS = (BUY, SELL)
SIDE_NAMES = {BUY: "buy", SELL: "sell"}


@dataclass(eq=False, slots=True)
class Order:
    """An order or one side of a quote. `sign * price` is higher the more aggressive it is."""

    firm: Firm
    mpid: str
    instrument: Instrument
    sign: int
    price: int | None  # None for a market order
    qty: int
    type: str = "limit"
    tif: str = "day"
    displayed: bool = True
    passive: bool = False
    # Set on its way through the gateway.
    network_ts: int = 0
    client_ref: str = ""
    # Set by the engine, except that a cancel/replace comes with the id of the order that it replaces.
    order_id: int | None = None
    book_price: int = 0
    left: int = 0


@dataclass
class Book:
    """One instrument's resting orders: on each side the best price first, and then the earliest."""

    queues: dict[int, list[Order]] = field(default_factory=lambda: {BUY: [], SELL: []})

    def best(self, sign: int) -> Order | None:
        queue = self.queues[sign]
        return queue[0] if queue else None

    def add(self, order: Order) -> None:
        insort(self.queues[order.sign], order, key=lambda queued: -queued.sign * queued.book_price)

    def remove(self, order: Order) -> None:
        self.queues[order.sign].remove(order)
