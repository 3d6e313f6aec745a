"""All that one shard holds for the reports, before any of it is addressed to a member."""

import polars as pl

from ..contract.terms import Terms
from .races import find_races, window_matches
from .reports import WITHDRAWAL_REPORTS, RaceReport, WithdrawalReport
from .shard import Shard
from .withdrawals import find_withdrawals, withdrawal_matches


def find_matches(shard: Shard, terms: Terms, strategy_books: pl.Series) -> dict[str, pl.DataFrame]:
    """A table for each kind of report, by its `stored_as`."""
    races = find_races(shard, terms, strategy_books)
    matches = {RaceReport.stored_as: window_matches(races)}
    if terms.offers_any(WITHDRAWAL_REPORTS):
        withdrawals = find_withdrawals(shard, races.responses.executions, terms)
        matches[WithdrawalReport.stored_as] = withdrawal_matches(shard, withdrawals, terms)
    return matches
