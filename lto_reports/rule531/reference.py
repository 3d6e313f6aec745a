"""What the rules need to know besides the log: the terms, the members and the option classes."""

from dataclasses import dataclass

import polars as pl
from pydantic import BaseModel

from ..contract.terms import Terms


@dataclass(frozen=True)  # not a model, which is slower, and `status` reads thousands for each day
class ClassRules:
    """What makes a quote valid in one option class."""

    increments: str = "penny_all"
    max_price: int | None = None  # in ticks
    min_quote_size: int = 1


class DayReference(BaseModel, frozen=True):
    """All the reference data that applies to one exchange on one day."""

    terms: Terms
    member_of_mpid: dict[str, str]
    group_of_member: dict[str, str]  # only those that have affiliates
    subscriptions: dict[str, tuple[str, ...]]  # the reports owed to each member
    classes: dict[str, ClassRules]

    @property
    def reports_owed(self) -> set[str]:
        return {report for reports in self.subscriptions.values() for report in reports}

    def member_of(self, mpid_column: str) -> pl.Expr:
        """Null for an MPID that is not listed."""
        return pl.col(mpid_column).replace_strict(self.member_of_mpid, default=None, return_dtype=pl.String)

    def mpids_of(self, member_id: str) -> set[str]:
        return {mpid for mpid, owner in self.member_of_mpid.items() if owner == member_id}

    def affiliated_mpids(self, member_id: str) -> set[str]:
        """Its affiliates' MPIDs. With its own, they are all of the members table that its rows depend on."""
        group = self.group_of_member.get(member_id)
        in_group = {member for member, other in self.group_of_member.items() if other == group}
        affiliates = in_group - {member_id}
        return {mpid for mpid, owner in self.member_of_mpid.items() if owner in affiliates}
