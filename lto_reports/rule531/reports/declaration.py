"""What a report has to declare.

The pipeline and the files need to know no more of it, and nor does the gate, the check before delivery.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import polars as pl

from ...contract.reports import NEWEST_VERSION, ReportContract
from ...tables.declaration import Table
from ..reference import DayReference
from ..windows import Window


@dataclass(frozen=True, eq=False)
class Report(ABC):
    """A subclass is a kind of report: it says what one row is. A report's file makes an instance of one."""

    contract: ReportContract  # its name, and the columns that are all that a member may learn
    window: Window

    matches: ClassVar[Table]  # the rows as found, before they are given to members
    stored_as: ClassVar[str]  # the name of their files in `window_matches`
    counted_as: ClassVar[str]  # their name in the operator's figures
    market_seq: ClassVar[str]  # the column with the `seq` of the order whose view of the market a row shows
    row_order: ClassVar[tuple[str, ...]]
    identity: ClassVar[tuple[str, ...]]  # the delivered columns by which the gate knows one of `matches`
    has_consistent_sizes: ClassVar[pl.Expr]  # of a delivered row. The gate asks this

    @property
    @abstractmethod
    def description(self) -> str: ...

    def for_recipient(self, rows: pl.DataFrame, reference: DayReference) -> pl.DataFrame:
        """`matches` with a `member_id`, and now with any column that depends on who that is."""
        return rows

    @property
    def name(self) -> str:
        return self.contract.name

    @property
    def asset(self) -> str:
        return f"{self.name}_report"

    @cached_property
    def table(self) -> Table:
        """In the newest version of its columns."""
        return Table(self.name, self.description, self.contract.columns(NEWEST_VERSION))
