"""All that one shard holds for the reports, before any of it is addressed to a member."""

import polars as pl

from ...rule531.races import Races, window_matches
from ...rule531.recipients import is_a_subscribers
from ...rule531.reference import DayReference
from ...rule531.reports import RACE_REPORTS, WITHDRAWAL_REPORTS, RaceReport, WithdrawalReport
from ...rule531.withdrawals import find_withdrawals, withdrawal_matches


def find_matches(races: Races, reference: DayReference) -> dict[str, pl.DataFrame]:
    """A table for each kind of report, by its `stored_as`."""
    entries = races.entries({name: is_a_subscribers(name, reference) for name in RACE_REPORTS})
    matches, terms = {RaceReport.stored_as: window_matches(races, entries)}, reference.terms
    if terms.offers_any(WITHDRAWAL_REPORTS):
        withdrawals = find_withdrawals(races.log, races.responses.executions, terms)
        matches[WithdrawalReport.stored_as] = withdrawal_matches(races.log, withdrawals, terms)
    return matches
