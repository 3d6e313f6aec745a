"""OSI symbols, which one table may pad and another not."""

import polars as pl

from ..contract.column import TICKS_PER_DOLLAR

# A root of up to six characters, then the expiry, call or put, and the strike.
_OSI = r"^(\S{1,6}) +(\d{6}[CP]\d{8})$"


def symbol_key(symbol: pl.Expr) -> pl.Expr:
    """One spelling for a series, however its root is padded. Other symbols stay as they are."""
    return symbol.str.replace(_OSI, "${1}${2}")


def root_of(symbol: pl.Expr) -> pl.Expr:
    """A series' root, which is mostly its underlying. Null for any other symbol."""
    # Far quicker than extracting a group, on a million symbols.
    return pl.when(symbol.str.contains(r"\d{6}[CP]\d{8}$")).then(symbol.str.head(-15).str.strip_chars_end())


def strike_of(symbol: pl.Expr) -> pl.Expr:
    """A series' strike in ticks. Null for any other symbol."""
    thousandths = symbol.str.extract(r"\d{6}[CP](\d{8})$").cast(pl.Int64, strict=False)
    return thousandths * TICKS_PER_DOLLAR // 1000


def symbol_keys(symbols: pl.Series) -> list[str]:
    keys: list[str] = (
        symbols.to_frame("symbol").select(symbol_key(pl.col("symbol").cast(pl.String))).to_series().to_list()
    )
    return keys
