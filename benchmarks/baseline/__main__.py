"""`python -m benchmarks.baseline HOME EXCHANGE DATE TARGET`"""

import sys
from datetime import date
from pathlib import Path

from . import write_reports

home, exchange, trade_date, target = sys.argv[1:]
write_reports(Path(home), exchange, date.fromisoformat(trade_date), Path(target))
