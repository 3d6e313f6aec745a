"""The kind of report that tells the other side of a race: how late a resting order's sender pulled it."""

from dataclasses import dataclass

import polars as pl

from ...contract.reports import WithdrawalContract
from ...tables.warehouse import WITHDRAWAL_MATCHES
from ..windows import FromTaker
from .declaration import Report


@dataclass(frozen=True, eq=False)
class WithdrawalReport(Report):
    window: FromTaker

    market_seq = "taker_seq"

    matches, stored_as, counted_as = WITHDRAWAL_MATCHES, "withdrawals", "hits"
    row_order = (
        WithdrawalContract.row_time,
        "symbol",
        "resting_time",
        "resting_order_ref",
        "taker_seq",
        "resting_seq",
        "underlying",  # only two underlyings' rows could still tie
    )
    identity = (
        "resting_order_ref",
        "resting_client_ref",
        "execution_size",
        "withdrawal_ref",
        "withdrawal_delta_ns",
    )
    has_consistent_sizes = (pl.col("execution_size") > 0) & (pl.col("withdrawal_size").fill_null(0) >= 0)

    @property
    def description(self) -> str:
        return (
            f"{self.contract.title} report, of this project's own design. One row is one hit on a resting "
            "order of the recipient's, with the cancel, purge or new price that came too late."
        )
