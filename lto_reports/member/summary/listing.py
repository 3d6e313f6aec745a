"""Single races on the page: the few that it shows outright, and those that its script can list."""

import json
from typing import Any

import polars as pl
from markupsafe import Markup

from ...contract.calendar import NEW_YORK
from ...contract.races import RACES_FILE
from ...contract.report_file import FORMULA_START, TIME_FORMAT
from .filters import Filter

# A page of no more races than the first number holds them all. Any other holds only the dearest, so that it
# stays small and opens at once.
MOST_HELD_IN_FULL = 5_000
DEAREST_HELD = 1_000


def dearest_first(races: pl.DataFrame, most: int) -> pl.DataFrame:
    """The misses by their edge, those with no usable ABBO by their size, and then the other races."""
    order = pl.arg_sort_by(
        "missed_dollars",
        pl.col("missed_contracts") + pl.col("missed_strategy_units"),
        pl.col("miss_ns").is_not_null(),
        descending=True,
        nulls_last=True,
        maintain_order=True,
    )
    return races[races.select(order.head(most)).to_series()]


def held_races(races: pl.DataFrame) -> pl.DataFrame:
    return dearest_first(races, MOST_HELD_IN_FULL if races.height <= MOST_HELD_IN_FULL else DEAREST_HELD)


def first_ten(rows: pl.DataFrame, time: str) -> list[dict[str, Any]]:
    """With that time as `new_york_time`, in text, since Python's own times stop at microseconds."""
    in_new_york = pl.col(time).dt.convert_time_zone(NEW_YORK.key).dt.strftime("%H:%M:%S%.9f")
    return rows.head(10).with_columns(new_york_time=in_new_york).drop(pl.selectors.datetime()).to_dicts()


class Listing:
    """Notes the filters of the page's links as they are drawn, and gives the script its data."""

    def __init__(self, held: pl.DataFrame) -> None:
        self._held = held
        self._numbers: dict[Filter, int] = {}

    def numbers(self, filters: list[Filter]) -> str:
        return " ".join(str(self._numbers.setdefault(each, len(self._numbers))) for each in filters)

    def as_json(self) -> Markup:
        """Every cell is text, as in a CSV file, since a script's numbers would round it."""
        times = pl.col(pl.Datetime).dt.to_string(TIME_FORMAT)
        cells = self._held.with_columns(times).with_columns(pl.exclude(pl.List(pl.String)).cast(pl.String))
        content = {
            "file": RACES_FILE,
            "formula_start": FORMULA_START,
            "filters": [
                {"words": each.words, "sql": each.sql, "conditions": each.conditions}
                for each in self._numbers
            ],
            "columns": self._held.columns,
            "numeric": [name for name, dtype in self._held.schema.items() if dtype.is_numeric()],
            "rows": cells.rows(),
        }
        # With no `<` in it, nobody's text can end the element that holds it.
        return Markup(json.dumps(content, separators=(",", ":")).replace("<", r"\u003c"))
