"""What a report's `symbol` shows. No report has a column for the underlying."""

import polars as pl

_SYMBOL = pl.col("symbol")
_OSI_ROOT = r"^(\S{1,6}?) *\d{6}[CP]\d{8}$"
_TICKER_BEFORE_SEPARATOR = r"^([A-Z][A-Z0-9.]{0,5})[-_:/ ]"

IS_OSI_SERIES = _SYMBOL.str.contains(_OSI_ROOT)


def with_underlying(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `underlying`, given `symbol` and `is_strategy`.

    A series that is not in OSI form stands for itself. A strategy's id cannot, since it holds for one day
    only.
    """
    underlying = pl.coalesce(
        _SYMBOL.str.extract(_OSI_ROOT),
        _SYMBOL.str.extract(_TICKER_BEFORE_SEPARATOR),
        pl.when(~pl.col("is_strategy")).then(_SYMBOL),
    )
    key = ["symbol", "is_strategy"]
    return rows.join(rows[key].unique().with_columns(underlying=underlying), on=key, maintain_order="left")
