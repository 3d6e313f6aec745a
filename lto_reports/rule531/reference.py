"""What the rules need to know besides the log: the terms, the members and the option classes."""

from dataclasses import dataclass

import polars as pl
from pydantic import BaseModel

from ..contract.terms import Terms


@dataclass(frozen=True)  # not a model, which is slower, and `status` reads thousands for each day
class ClassRules:
    """What makes a quote valid in one option class."""

    increments: str = "penny_all"
    max_price: int | None = None  # in ten-thousandths of a dollar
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

    def family_of(self, member_id: str) -> str:
        """Members are affiliates if they are in one group. A member with no group is a family of one."""
        group = self.group_of_member.get(member_id)
        return f"member {member_id}" if group is None else f"group {group}"

    def affiliated_mpids(self, member_id: str) -> set[str]:
        """Its affiliates' MPIDs. Its reports depend on no other MPIDs than these and its own."""
        family = self.family_of(member_id)
        in_family = {mpid for mpid, owner in self.member_of_mpid.items() if self.family_of(owner) == family}
        return in_family - self.mpids_of(member_id)
