"""The pipeline against the plain model. A failure replays from its seed: `random_day(seed, ...)`."""

from dataclasses import replace

import pytest

from lto_reports.warehouse import Warehouse
from tests.support.inputs import Layout, write_home
from tests.support.model import replay
from tests.support.random_day import random_day, random_layout
from tests.support.scenario import as_text, build_reports


def assert_agrees_with_the_model(inputs, day):
    expected = replay(inputs)
    assert expected["simple"], "the day has no race to test"
    assert expected["cancels"] or not inputs.cancels_window_ns, "the day has no withdrawal to test"
    for name, report in build_reports(day).items():
        found = as_text(report)
        # Row by row, since a diff of two long lists takes pytest minutes.
        for row, expected_row in zip(found, expected[name], strict=False):
            assert row == expected_row
        assert len(found) == len(expected[name])


@pytest.mark.parametrize("seed", range(10))
def test_a_random_day(seed, tmp_path):
    inputs = random_day(seed, underlyings=20)
    assert_agrees_with_the_model(inputs, write_home(tmp_path, inputs, random_layout(seed, inputs)))


@pytest.mark.parametrize(
    ("seed", "layout"),
    [
        (16, Layout("csv")),
        (24, Layout("csv.gz", parts=2, shuffled=True)),
        (32, Layout("parquet", integer_ids=True, parts=2, row_group_rows=60)),
        (48, Layout("parquet", parts=3, by_engine=False, row_group_rows=500)),
        (56, Layout("parquet", integer_ids=True, shuffled=True, row_group_rows=90)),
    ],
)
def test_shards_smaller_than_an_underlying_change_nothing(seed, layout, tmp_path):
    inputs = random_day(seed, underlyings=4)
    day = write_home(tmp_path, inputs, layout)
    assert_agrees_with_the_model(inputs, replace(day, home=replace(day.home, shard_rows=200)))


@pytest.mark.parametrize(("seed", "row_group_rows"), [(0, 12), (8, 40), (16, 150)])
def test_engines_logs_in_order_are_not_sorted(seed, row_group_rows, tmp_path):
    inputs = random_day(seed, underlyings=3)
    inputs.events.sort(key=lambda row: row["seq"])
    day = write_home(tmp_path, inputs, Layout("parquet", parts=3, row_group_rows=row_group_rows))
    assert_agrees_with_the_model(inputs, replace(day, home=replace(day.home, shard_rows=4 * row_group_rows)))
    figures = Warehouse(day).current("raw_events").figures
    assert (figures["streams"], figures["streams_sorted"]) == (3, 0)
