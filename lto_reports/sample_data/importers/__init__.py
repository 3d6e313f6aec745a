"""Other people's formats as a landed day, so that anyone can try the reports on data that they have.

A reader (`databento`, `hft_races`) writes a `transcript`; `placement` finds it a trading day; and
`imported_day` puts it into a home.
"""

from .imported_day import NORMAL_IN_IMPORTS, Imported, import_files

__all__ = ["NORMAL_IN_IMPORTS", "Imported", "import_files"]
