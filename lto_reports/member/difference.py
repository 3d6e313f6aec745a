"""What one revision of a report changes from another: rows added, removed and changed, and their cells."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from ..contract.report_file import TIME_FORMAT
from ..contract.reports import CONTRACTS, ReportContract

CHANGES = ("added", "removed", "changed")
_ROW_NUMBERS = ("old_row", "new_row")


@dataclass(frozen=True)
class Difference:
    """One report of one member's day in two revisions. A revision that lacks the report has None.

    Where their versions differ, rows are compared by the columns that both have.
    """

    report: ReportContract
    old: pl.DataFrame | None
    new: pl.DataFrame | None
    # `change`, `old_row` and `new_row` of each row that differs. Rows count from 1, without the header.
    rows: pl.DataFrame

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows for each of `CHANGES`."""
        return {change: int((self.rows["change"] == change).sum()) for change in CHANGES}

    @property
    def is_empty(self) -> bool:
        return self.rows.is_empty() and _names(self.old) == _names(self.new)

    @property
    def columns_added(self) -> list[str]:
        return _only_in(self.new, self.old)

    @property
    def columns_dropped(self) -> list[str]:
        return _only_in(self.old, self.new)

    def cells(self, limit_rows: int | None = None) -> pl.DataFrame:
        """`rows`, with the report's `row_key`, once for each `column` whose `old` and `new` text differ."""
        rows = self.rows[:limit_rows]
        old, new = (
            _as_text(side.select(pl.all().gather(rows[number] - 1)))
            for side, number in zip(_in_common_columns(self.old, self.new), _ROW_NUMBERS, strict=True)
        )
        keyed = rows.with_columns(new[name].fill_null(old[name]) for name in self.report.row_key)
        by_column = (
            keyed.with_row_index("order")
            .with_columns(column=pl.lit(name), old=old[name], new=new[name])
            .filter(pl.col("old").ne_missing(pl.col("new")))
            for name in old.columns
        )
        return pl.concat(by_column).sort("order", maintain_order=True).drop("order")


def compare_reports(old: Mapping[str, pl.DataFrame], new: Mapping[str, pl.DataFrame]) -> Iterator[Difference]:
    """Each report that either revision has."""
    for name, report in CONTRACTS.items():
        if name in old or name in new:
            before, after = old.get(name), new.get(name)
            rows = _differing_rows(report, *_in_common_columns(before, after))
            yield Difference(report, before, after, rows)


def _differing_rows(report: ReportContract, old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """No column is unique, since members reuse references. So the most alike rows are paired first."""
    _, old, new = _pair(old.with_row_index("old_row", 1), new.with_row_index("new_row", 1), old.columns)
    at_the_same_time, old, new = _pair(old, new, [*report.row_key, report.row_time])
    at_other_times, old, new = _pair(old, new, [*report.row_key])
    changes = {
        "removed": old[["old_row"]],
        "changed": pl.concat([at_the_same_time, at_other_times]).sort("new_row"),
        "added": new[["new_row"]],
    }
    labelled = [rows.with_columns(change=pl.lit(change)) for change, rows in changes.items()]
    return pl.concat(labelled, how="diagonal").select("change", pl.col(_ROW_NUMBERS).cast(pl.Int64))


def _pair(
    old: pl.DataFrame, new: pl.DataFrame, key: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The numbers of the rows that agree on `key`, one to one and in order, and each side's other rows."""
    repeat = pl.int_range(pl.len()).over(key).alias("repeat")
    pairs = old.select("old_row", *key, repeat).join(
        new.select("new_row", *key, repeat), on=[*key, "repeat"], nulls_equal=True
    )[_ROW_NUMBERS]
    return (
        pairs,
        old.join(pairs, on="old_row", how="anti", maintain_order="left"),
        new.join(pairs, on="new_row", how="anti", maintain_order="left"),
    )


def _in_common_columns(*sides: pl.DataFrame | None) -> list[pl.DataFrame]:
    """A revision that lacks the report has no rows. A later version has every column of an earlier one."""
    narrowest = min((rows for rows in sides if rows is not None), key=lambda rows: rows.width)
    return [narrowest.clear() if rows is None else rows[narrowest.columns] for rows in sides]


def _names(rows: pl.DataFrame | None) -> list[str]:
    return [] if rows is None else rows.columns


def _only_in(rows: pl.DataFrame | None, other: pl.DataFrame | None) -> list[str]:
    return [] if other is None else [name for name in _names(rows) if name not in other.columns]


def _as_text(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col(pl.Datetime).dt.to_string(TIME_FORMAT)).cast(pl.String)
