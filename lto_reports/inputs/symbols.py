"""OSI symbols, which one table may pad and another not."""

import polars as pl

# A root of up to six characters, then the expiry, call or put, and the strike.
_OSI = r"^(\S{1,6}) +(\d{6}[CP]\d{8})$"


def symbol_key(symbol: pl.Expr) -> pl.Expr:
    """One spelling for a series, however its root is padded. Other symbols stay as they are."""
    return symbol.str.replace(_OSI, "${1}${2}")


def symbol_keys(symbols: pl.Series) -> list[str]:
    keys: list[str] = (
        symbols.to_frame("symbol").select(symbol_key(pl.col("symbol").cast(pl.String))).to_series().to_list()
    )
    return keys
