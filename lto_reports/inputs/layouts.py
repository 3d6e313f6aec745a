"""Choosing a file's reader, by its content before its name."""

from ..tables.declaration import Table
from ..tables.inputs import AWAY_QUOTES, EVENTS
from .delimited import DelimitedLayout
from .files import FORMS, LandedFile
from .findings import Findings
from .mapping import Conventions
from .parquet import ParquetLayout
from .raw import UnreadableError, refusing_unreadable
from .workbook import WorkbookLayout

Layout = DelimitedLayout | ParquetLayout | WorkbookLayout


def inspect(file: LandedFile, table: Table, conventions: Conventions, findings: Findings) -> Layout | None:
    """How to read the file, from its header or footer. None if that is damaged."""
    name = file.key.lower()
    with refusing_unreadable(file.location, findings):
        with file.store.open(file.key) as stored:
            magic = stored.read(4)
        if magic == b"PAR1" or name.endswith((".parquet", ".pq")):
            return ParquetLayout.inspect(file, table, conventions, findings)
        if magic == b"PK\x03\x04" or name.endswith(".xlsx"):
            if table in (EVENTS, AWAY_QUOTES):
                raise UnreadableError(f"a workbook cannot hold times to the nanosecond; use {FORMS}")
            return WorkbookLayout.inspect(file, table, conventions, findings)
        return DelimitedLayout.inspect(file, table, conventions, findings)
    return None
