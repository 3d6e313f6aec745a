import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def imported_by(statement):
    script = f"import sys\n{statement}\nprint(*{{name.partition('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1].split())


def test_every_folder_of_code_is_a_package_that_the_wheel_will_find():
    folders = {path.parent for top in ("lto_reports", "assets") for path in (ROOT / top).rglob("*.py")}
    assert ROOT / "assets" / "cli" in folders
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []


def test_the_pins_hold_no_url():
    assert not re.search(r"://|^-|@", (ROOT / "constraints.txt").read_text(), re.MULTILINE)


def test_help_imports_neither_dagster_nor_polars():
    modules = imported_by("from lto_assets.cli import main\nmain(['--help'], standalone_mode=False)")
    assert "click" in modules
    assert not modules & {"dagster", "polars"}


def test_a_members_commands_load_only_the_contract_and_storage():
    script = (
        "import importlib, pkgutil, sys, lto_reports.member as member\n"
        "for module in pkgutil.walk_packages(member.__path__, 'lto_reports.member.'):\n"
        "    importlib.import_module(module.name)\n"
        "print(*{name.split('.')[1] for name in sys.modules if name.startswith('lto_reports.')})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert sorted(loaded) == ["contract", "errors", "member", "storage"]


def test_the_library_imports_nothing_that_runs_it():
    modules = imported_by(
        "import importlib, pkgutil, lto_reports\n"
        "for module in pkgutil.walk_packages(lto_reports.__path__, 'lto_reports.'):\n"
        "    importlib.import_module(module.name)"
    )
    assert "polars" in modules
    assert not modules & {"dagster", "lto_assets", "duckdb", "distributed"}
