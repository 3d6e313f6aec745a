"""A seeded options market, for the demo and for tests. Its members and tickers are made up.

Its races are shaped on Aquilina, Budish and O'Neill, "Quantifying the High-Frequency Trading Arms Race":
the winner leads by 5 to 10 µs most often and by 46 µs at the median, a loser reaches the network first in
about 4% of races, a race has 2 to 3 takers, and six firms have over 80% of the wins and of the losses.
"""

from .demo_home import write_demo_home
from .session import Session, simulate

__all__ = ["Session", "simulate", "write_demo_home"]
