import subprocess
import sys
from pathlib import Path

from lto_reports import dictionary
from lto_reports.inputs.catalog import INPUT_TABLES
from lto_reports.rule531.reports import REPORTS

DOCS = Path(__file__).parents[2] / "docs"


def test_the_page_is_what_the_command_prints():
    printed = subprocess.check_output([sys.executable, "-m", dictionary.__name__], encoding="utf-8")
    page = (DOCS / "data-dictionary.md").read_text(encoding="utf-8")
    assert page == printed, f"run: {dictionary.COMMAND}"


def test_it_has_every_column_and_every_cause():
    page = dictionary.render()
    for table in (*INPUT_TABLES.values(), *(report.table for report in REPORTS.values())):
        assert all(f"| `{column.name}` |" in page and column.description in page for column in table.columns)
        assert all(f"| `{rule.column}` | {rule.cause} |" in page for rule in table.rules)
