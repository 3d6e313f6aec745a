"""What a delivered row shows of how its response fared. The table of races and `explain` both go by this."""

from enum import IntEnum

import polars as pl

UNFILLED_SIZE = pl.col("response_size") - pl.col("response_total_executed_size")


class Outcome(IntEnum):
    """From best to worst. A member's outcome in a race is the best among its responses."""

    WON = 0  # it was the first response
    SHARED = 1  # it traded with the resting order, after the first response had
    MISSED = 2
    FILLED_ELSEWHERE = 3  # it got nothing from the resting order, but all of its size from others

    @property
    def label(self) -> str:
        """As the table of races spells it."""
        return self.name.lower()


_TRADED = pl.col("response_executed_size") > 0
# No column says which response was the first. It is the recipient's one that is like the first in every way.
_WAS_FIRST = (
    (pl.col("first_response_by_recipient") == "Y")
    & (pl.col("response_delta_ns") == 0)
    & (pl.col("response_type") == pl.col("first_response_type"))
    & (pl.col("response_executed_size") == pl.col("execution_size"))
)
OUTCOME = (
    pl.when(_WAS_FIRST)
    .then(Outcome.WON.value)
    .when(_TRADED)
    .then(Outcome.SHARED.value)
    .when(UNFILLED_SIZE > 0)
    .then(Outcome.MISSED.value)
    .otherwise(Outcome.FILLED_ELSEWHERE.value)
    .cast(pl.Int8)
)
