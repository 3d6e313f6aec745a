"""What one revision of a report changes from another: rows added, removed and changed, and their cells."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from ..rule531.reports import REPORTS, Report
from .report_file import TIME_FORMAT

CHANGES = ("added", "removed", "changed")
_ROW_NUMBERS = ("old_row", "new_row")


@dataclass(frozen=True)
class Difference:
    """One report of one member's day in two revisions. A revision that lacks the report has None."""

    report: Report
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
        return self.rows.is_empty() and (self.old is None) == (self.new is None)

    def cells(self, limit_rows: int | None = None) -> pl.DataFrame:
        """`rows`, with the report's `row_key`, once for each `column` whose `old` and `new` text differ."""
        rows, names = self.rows[:limit_rows], self.report.table.names
        old, new = (
            _as_text(_or_empty(side, self.report).select(pl.all().gather(rows[number] - 1)))
            for side, number in zip((self.old, self.new), _ROW_NUMBERS, strict=True)
        )
        keyed = rows.with_columns(new[name].fill_null(old[name]) for name in self.report.row_key)
        by_column = (
            keyed.with_row_index("order")
            .with_columns(column=pl.lit(name), old=old[name], new=new[name])
            .filter(pl.col("old").ne_missing(pl.col("new")))
            for name in names
        )
        return pl.concat(by_column).sort("order", maintain_order=True).drop("order")


def compare_reports(old: Mapping[str, pl.DataFrame], new: Mapping[str, pl.DataFrame]) -> Iterator[Difference]:
    """Each report that either revision has."""
    for name, report in REPORTS.items():
        if name in old or name in new:
            before, after = old.get(name), new.get(name)
            rows = _differing_rows(report, _or_empty(before, report), _or_empty(after, report))
            yield Difference(report, before, after, rows)


def _differing_rows(report: Report, old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """No column is unique, since members reuse references. So the most alike rows are paired first."""
    old, new = old.with_row_index("old_row", 1), new.with_row_index("new_row", 1)
    _, old, new = _pair(old, new, report.table.names)
    at_the_same_time, old, new = _pair(old, new, [*report.row_key, report.row_order[0]])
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


def _or_empty(rows: pl.DataFrame | None, report: Report) -> pl.DataFrame:
    return pl.DataFrame(schema=report.table.delivered_schema) if rows is None else rows


def _as_text(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col(pl.Datetime).dt.to_string(TIME_FORMAT)).cast(pl.String)
