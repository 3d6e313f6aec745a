"""The away markets: the ABBO of Rule 531(a)(1)(ii)(B), and a stock's NBBO.

The ABBO is each side's best price over every away market's latest quote, with the total size at that price.
"""

from collections.abc import Iterable

from ..contract.text import header_key
from ..jit import EMPTY, inlined
from .prices import better, rank


def is_own_market(market: str, own_markets: Iterable[str]) -> bool:
    """The exchange's own market is left out, under any of its names. Its sister exchanges count."""
    return header_key(market) in map(header_key, filter(None, own_markets))


@inlined
def finds(order_system_ts: int, quote_ts: int) -> bool:
    """Ruling: an order finds the away quotes whose time is at or before its own system time."""
    return quote_ts <= order_system_ts


@inlined
def replaces(quote_ts: int, earlier_row_ts: int) -> bool:
    """A market's quote replaces its previous one. Of two with one time, the later row stands."""
    return quote_ts >= earlier_row_ts


@inlined
def with_quote(best: tuple[int, int], side: int, price: int, size: int) -> tuple[int, int]:
    """The best rank so far and its size, with one more market's. A side with no price, no size or a size of
    zero is no quote."""
    return best if price == EMPTY or size <= 0 else better(best, rank(side, price), size)
