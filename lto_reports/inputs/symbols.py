"""OSI symbols, which one table may pad and another not."""

import polars as pl

# A root of up to six characters, then the expiry, call or put, and the strike.
_OSI = r"^(\S{1,6}) +(\d{6}[CP]\d{8})$"


def symbol_key(symbol: pl.Expr) -> pl.Expr:
    """One spelling for a series, however its root is padded. Other symbols stay as they are."""
    return symbol.str.replace(_OSI, "${1}${2}")
