"""What a damaged row is about, whichever cell says so.

If its cells are shifted, the one that should name its class or symbol holds something else.
"""

import polars as pl

from ..tables.inputs import EVENTS
from .rows import Batch
from .symbols import root_of

_SYMBOL = pl.col("symbol").cast(pl.String)


def trace_damaged_rows(batch: Batch) -> None:
    """Note the series of each damaged event, and every symbol that a damaged away quote may be of."""
    if batch.damaged is None:
        return
    rows, cells, findings = batch.damaged_rows(), batch.cells_as_written(batch.damaged), batch.findings
    own_roots = rows.select(root_of(_SYMBOL)).to_series()
    if batch.table is EVENTS:
        roots = pl.select(pl.coalesce(own_roots, *cells.select(root_of(pl.all())))).to_series()
        placed = pl.DataFrame({"underlying": rows["underlying"].cast(pl.String), "root": roots})
        findings.damaged_roots.update(placed.drop_nulls("underlying").unique().iter_rows())
    else:
        for column in cells:
            of_no_series = column.filter(own_roots.is_null())
            findings.damaged_symbols.update(of_no_series.filter(of_no_series.str.contains("^[A-Z]")).unique())
