"""What a report's file has to declare."""

from dataclasses import dataclass
from functools import cached_property

from ...tables.declaration import Column, Table
from ..windows import Window


@dataclass(frozen=True, eq=False)
class Report:
    name: str  # in subscriptions, terms and file names
    title: str
    paragraph: str  # of Rule 531
    covers: str  # the resting orders whose races it lists
    on_strategies: bool  # whether those rest on strategies, and so have sizes in units, or on series
    window: Window
    columns: tuple[Column, ...]  # all that a member may learn, in the order delivered

    @property
    def asset(self) -> str:
        return f"{self.name}_report"

    @cached_property
    def table(self) -> Table:
        description = (
            f"{self.title} report, Rule {self.paragraph}, on the races for {self.covers}. "
            "One row is one of the recipient's responses in one race."
        )
        return Table(self.name, description, self.columns)
