"""What a damaged row is about, whichever cell says so.

If its cells are shifted, the one that should name its class or symbol holds something else.
"""

import polars as pl

from ..tables.inputs import EVENTS
from .rows import Batch
from .symbols import root_of

_SYMBOL = pl.col("symbol").cast(pl.String)
_LONGEST_SYMBOL_BYTES = 32  # an OSI symbol has 21


def trace_damaged_rows(batch: Batch) -> None:
    """Note the series of each damaged event, and every symbol that a damaged away quote may be of."""
    if batch.damaged is None:
        return
    rows, findings = batch.damaged_rows(), batch.findings
    roots = rows.select(root=root_of(_SYMBOL)).to_series()
    if roots.has_nulls():
        for cells in batch.cells_as_written(batch.damaged, _LONGEST_SYMBOL_BYTES):
            if batch.table is EVENTS:
                roots = roots.fill_null(cells.to_frame().select(root_of(pl.col("cell"))).to_series())
            else:
                findings.damaged_symbols.update(
                    cells.filter(roots.is_null() & cells.str.contains("^[A-Z]")).unique()
                )
    if batch.table is EVENTS:
        placed = pl.DataFrame([rows["underlying"].cast(pl.String), roots])
        findings.damaged_roots.update(placed.drop_nulls("underlying").unique().iter_rows())
