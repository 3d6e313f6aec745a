"""Checks that each symbol that matters is logged under one underlying."""

import numpy as np
import polars as pl

from ..inputs.findings import Findings
from ..kernels import Ints
from .books import Books
from .job import Job
from .lookup import Numbering
from .spill import Spill

_TWO_UNDERLYINGS = "the symbol also belongs to another underlying; is one of the two wrong?"
PAIRS = pl.Schema({"underlying": pl.String(), "symbol": pl.String(), "source": pl.Int32(), "row": pl.Int64()})


class Pairs:
    """Collects each pair of symbol and underlying in a source, with one row that has it."""

    def __init__(self) -> None:
        self.symbols = Numbering()
        self._owner, self._row = np.empty((2, 0), np.int64)
        self._others = pl.DataFrame(schema=dict.fromkeys(("symbol", "underlying", "row"), pl.Int64))

    def add(self, rows: pl.DataFrame, underlyings: Ints) -> Ints:
        """Take a batch, and return its symbols' numbers."""
        symbols, row = self.symbols(rows["symbol"]), rows["row"].to_numpy()
        if (known := len(self._owner)) < len(self.symbols.names):
            more = np.empty(len(self.symbols.names) - known, np.int64)
            self._owner, self._row = np.append(self._owner, more), np.append(self._row, more)
            examples = self.symbols.examples
            self._owner[known:], self._row[known:] = underlyings[examples], row[examples]
        if (odd := np.flatnonzero(self._owner.take(symbols) != underlyings)).size:
            others = pl.DataFrame({"symbol": symbols[odd], "underlying": underlyings[odd], "row": row[odd]})
            self._others = pl.concat([self._others, others]).unique(["symbol", "underlying"], keep="first")
        return symbols

    def finish(self, underlyings: pl.Series, source: int) -> pl.DataFrame:
        firsts = pl.DataFrame(
            {"symbol": np.arange(len(self._row)), "underlying": self._owner, "row": self._row}
        )
        pairs = pl.concat([firsts, self._others])
        return pairs.with_columns(
            symbol=self.symbols.names.gather(pairs["symbol"]),
            underlying=underlyings.gather(pairs["underlying"]),
            source=source,
        ).drop_nulls("symbol")


def check_pairs(job: Job, books: Books, pairs: Spill) -> Findings:
    rows, findings = pairs.read(), Findings()
    strays = rows.hstack(books.identify(rows["symbol"])).filter(pl.col("underlying") != pl.col("owner"))
    findings.refuse_rows(_TWO_UNDERLYINGS, "symbol", job.located(strays, "symbol"))
    findings.damaged_underlyings.update(strays["owner"].unique())
    return findings


def check_legs(books: Books, location: str, findings: Findings) -> None:
    """A strategy's legs are in its own underlying."""
    listed = books.symbols.filter(~pl.col("is_stock"))
    legs = listed.filter(pl.col("key").is_duplicated(), ~pl.col("traded"))
    rows = legs.select("underlying", file=pl.lit(location), row=None, value="symbol")
    findings.refuse_rows(_TWO_UNDERLYINGS, "leg_symbol", rows)
