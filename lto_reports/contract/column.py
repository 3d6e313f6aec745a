"""How a column is declared, and the units of its values."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from functools import cached_property

import polars as pl

PRICE_DECIMALS = 4
TICKS_PER_DOLLAR: int = 10**PRICE_DECIMALS
DOLLARS = pl.Decimal(38, PRICE_DECIMALS)  # wide enough for any price times any size
SHARES_PER_CONTRACT = 100  # adjusted and mini contracts are taken to be for as many


def as_dollars(ticks: pl.Expr) -> pl.Expr:
    """Exact decimals."""
    return ticks.cast(pl.Decimal(38, 0)) * pl.lit(Decimal(1) / TICKS_PER_DOLLAR)


class Kind(Enum):
    """What a column means, which decides how it is parsed, held and written."""

    TEXT = "text"
    NAME = "name"  # text with few distinct values, such as a symbol
    ID = "id"  # text or an integer
    CODE = "code"
    FLAG = "flag"
    INTEGER = "integer"
    PRICE = "price"
    TIME = "time"
    DATE = "date"
    # Only what `export` writes has these two.
    DOLLARS = "dollars"
    IDS = "ids"


_WORKING_TYPES: dict[Kind, pl.DataType] = {
    Kind.TEXT: pl.String(),
    Kind.NAME: pl.String(),
    Kind.ID: pl.String(),
    Kind.FLAG: pl.Boolean(),
    Kind.INTEGER: pl.Int64(),
    Kind.PRICE: pl.Int64(),
    Kind.TIME: pl.Int64(),
    Kind.DATE: pl.Date(),
}
_DELIVERED_TYPES: dict[Kind, pl.DataType] = {
    **_WORKING_TYPES,
    Kind.CODE: pl.String(),
    Kind.PRICE: pl.Decimal(18, PRICE_DECIMALS),
    Kind.TIME: pl.Datetime("ns", "UTC"),
    Kind.DOLLARS: DOLLARS,
    Kind.IDS: pl.List(pl.String()),
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    description: str
    codes: tuple[str, ...] = ()
    nullable: bool = True
    optional: bool = False  # the whole column may be absent from a file
    rule_531: str = ""  # the paragraph that a report's column serves

    @cached_property
    def dtype(self) -> pl.DataType:
        """The type inside the product: prices are whole ten-thousandths, and times are nanoseconds."""
        return pl.Enum(self.codes) if self.kind is Kind.CODE else _WORKING_TYPES[self.kind]

    @property
    def delivered_dtype(self) -> pl.DataType:
        """The type in a member's Parquet file."""
        return _DELIVERED_TYPES[self.kind]


def delivered_schema(columns: Iterable[Column]) -> pl.Schema:
    return pl.Schema({column.name: column.delivered_dtype for column in columns})
