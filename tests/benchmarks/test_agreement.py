"""The baseline is only a fair rival while it gives the product's rows."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.baseline import write_reports
from benchmarks.days.corners import CORNERS, CornerDay
from benchmarks.days.files import Form, write_home
from benchmarks.days.members import EXCHANGE, TRADE_DATE
from benchmarks.days.realistic import RealisticDay
from lto_reports.home import Day, Home
from lto_reports.rule531.reports import RACE_REPORTS
from tests.support import inputs
from tests.support.random_day import random_day
from tests.support.scenario import build_reports

SMALL_DAY = RealisticDay(30_000, classes=12, engines=3, trade_share=0.02)


def agreed_reports(day):
    """The product's reports, once the baseline's have been found equal to them."""
    target = day.home.root / "baseline"
    write_reports(day.home.root, day.exchange, day.trade_date, target)
    reports = {name: rows for name, rows in build_reports(day).items() if name in RACE_REPORTS}
    for name, ours in reports.items():
        theirs = [pl.read_parquet(path) for path in sorted(target.glob(f"*/{name}.parquet"))]
        assert_frame_equal(pl.concat([ours.clear(), *theirs]), ours)
    return reports


def generated(root, day, form):
    write_home(root, day.content(), form)
    return Day(Home.open(root), EXCHANGE, TRADE_DATE)


@pytest.mark.parametrize(
    "form",
    [Form(), Form("csv.gz", "text", "shuffled"), Form(ids="uuid", row_order="displaced", by_kind=True)],
    ids=lambda f: f.name,
)
def test_on_a_realistic_day(tmp_path, form):
    reports = agreed_reports(generated(tmp_path, SMALL_DAY, form))

    assert all(len(rows) > 50 for rows in reports.values())
    responses = pl.concat(reports.values(), how="diagonal")
    assert (responses["response_executed_size"] == 0).mean() > 0.4
    assert 0 < (responses["response_delta_ns"] < 0).mean() < 0.1


@pytest.mark.parametrize("corner", CORNERS)
def test_on_a_corner_whose_rows_grow_in_step_with_it(tmp_path, corner):
    small = build_reports(generated(tmp_path / "small", CornerDay(corner, 60), Form()))
    large = agreed_reports(generated(tmp_path / "large", CornerDay(corner, 600), Form()))

    assert sum(map(len, large.values())) / sum(map(len, small.values())) == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_on_days_that_the_generator_does_not_make(tmp_path, seed):
    reports = agreed_reports(inputs.write_home(tmp_path, random_day(seed)))

    assert len(reports["resting"]) > 20
