"""The kind of report that Rule 531 defines: a taker's responses in the races for resting orders."""

from dataclasses import dataclass

import polars as pl

from ...contract.reports import RaceContract
from ...tables.warehouse import WINDOW_MATCHES
from ..reference import DayReference
from ..windows import RaceWindow
from .declaration import Report


@dataclass(frozen=True, eq=False)
class RaceReport(Report):
    contract: RaceContract
    window: RaceWindow

    # Rule 531(a)(1)(ii)(A) and (B): the market is shown only as of the execution against the first response.
    market_seq = "first_response_seq"

    matches, stored_as, counted_as = WINDOW_MATCHES, "matches", "responses"
    row_order = (
        RaceContract.row_time,
        "symbol",
        "resting_time",
        "resting_order_ref",
        "response_delta_ns",
        "response_ref",
        "response_seq",
        "resting_seq",
        "underlying",  # only two underlyings' rows could still tie
    )
    identity = ("resting_order_ref", "response_ref", "response_delta_ns", "response_size")
    # A response's own size is no bound, since a complex order's is in strategies and not in contracts.
    has_consistent_sizes = (
        pl.col("execution_size").is_between(0, pl.col("display_size"))
        & pl.col("response_executed_size").is_between(0, pl.col("display_size"))
        & (pl.col("response_size") >= 0)
        & (pl.col("response_total_executed_size") >= 0)
    )

    @property
    def description(self) -> str:
        contract = self.contract
        return (
            f"{contract.title} report, Rule {contract.paragraph}, on the races for {contract.covers}. "
            "One row is one of the recipient's responses in one race."
        )

    def for_recipient(self, rows: pl.DataFrame, reference: DayReference) -> pl.DataFrame:
        """Rule 531(a)(1)(i)(D) and (ii)(E).

        Ruling: the recipient's own order counts as an affiliate's, and one from an unlisted MPID does not.
        (ii)(E) is Y or empty, since the filings leave it blank where the first response was another's.
        """
        families = {mpid: reference.family_of(member) for mpid, member in reference.member_of_mpid.items()}

        def family(mpid_column: str) -> pl.Expr:
            return pl.col(mpid_column).replace_strict(families, default=None, return_dtype=pl.String)

        affiliated = family("resting_mpid") == family("mpid")
        sent_the_first = reference.member_of("first_response_mpid") == pl.col("member_id")
        return rows.with_columns(
            affiliate=pl.when(affiliated).then(pl.lit("Y")).otherwise(pl.lit("N")),
            first_response_by_recipient=pl.when(sent_the_first).then(pl.lit("Y")),
        ).drop("resting_mpid", "first_response_mpid")
