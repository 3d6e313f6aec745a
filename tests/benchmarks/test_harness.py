import sys

import click
import pytest
from click.testing import CliRunner

from benchmarks import contestants
from benchmarks.__main__ import main
from benchmarks.contestants import Result
from benchmarks.measure import Usage, measure

SMALL_DAY = ["--events", "10k", "--classes", "4", "--engines", "2", "--trade-share", "0.02"]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return str(tmp_path_factory.mktemp("bench-data"))


def test_the_delivered_csv_files_are_the_baselines_byte_for_byte(data):
    result = CliRunner().invoke(main, [*SMALL_DAY, "--data", data])

    assert result.exit_code == 0, result.output
    lines = [line.split() for line in result.output.splitlines()]
    rows = [words[-1] for words in lines if words[:2] in (["DuckDB", "baseline"], ["lto-reports", "run"])]
    assert rows[0] == rows[1] != "0"


def test_withdrawals_add_rows_and_change_no_other_report(data):
    result = CliRunner().invoke(main, ["withdrawals", *SMALL_DAY, "--data", data, "--repeat", "1"])

    assert result.exit_code == 0, result.output
    lines = [line.split() for line in result.output.splitlines()]
    without, with_them = (
        int(words[-1].replace(",", "")) for words in lines if words[:1] in (["Rule"], ["With"])
    )
    assert with_them > without > 0
    assert "Other CSV files that changed 0 none met" in map(" ".join, lines)


def test_differing_rows_fail_the_run(data, monkeypatch):
    def writes(**digests):
        return lambda home, scratch: Result(Usage(1, 1, 1), 1, digests)

    monkeypatch.setattr(contestants, "product", writes(same="1", changed="2"))
    monkeypatch.setattr(contestants, "baseline", writes(same="1", changed="3", missing="4"))
    result = CliRunner().invoke(main, [*SMALL_DAY, "--data", data])

    assert result.exit_code == 1
    assert "differ from the baseline's in changed, missing" in result.output


def test_a_failed_command_is_an_error_and_no_measurement():
    with pytest.raises(click.ClickException, match=r"status 1:\nout of luck"):
        measure([sys.executable, "-c", "raise SystemExit('out of ' + 'luck')"])


def test_help_imports_neither_dagster_nor_polars():
    imported = contestants.packages_imported_by_help()

    assert "click" in imported
    assert not imported & {"dagster", "polars"}
