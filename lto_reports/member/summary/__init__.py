"""The summary page: would being faster pay? Drawn from one member's own rows, and nothing else."""

from ..races import RACE_COLUMNS_READ
from .figures import summarise
from .hits import HIT_COLUMNS_READ
from .page import render_page

__all__ = ["COLUMNS_READ", "render_page", "summarise"]

COLUMNS_READ = {*RACE_COLUMNS_READ, *HIT_COLUMNS_READ}
