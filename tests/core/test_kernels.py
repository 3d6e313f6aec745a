"""Each array algorithm against the obvious loop."""

import numpy as np
import pytest

from lto_reports.ingest.lookup import KeySet
from lto_reports.kernels import LOWEST
from lto_reports.kernels.cover import best_covering
from lto_reports.kernels.latest import group_order, latest_of_each, renumbered
from lto_reports.kernels.max_tree import MaxTree
from lto_reports.kernels.timeline import Timeline


@pytest.fixture(params=[0, 1, 2, 7, 8, 64, 100])
def size(request):
    return request.param


@pytest.fixture
def draw(size):
    return np.random.default_rng(size).integers


@pytest.mark.parametrize("scale", [1, 2**58], ids=["narrow", "too wide to lay end to end"])
def test_timeline(size, draw, scale):
    points = sorted(zip(draw(0, 6, size), draw(-8, 8, size) * scale, strict=True))
    groups, values = np.array(points, np.int64).reshape(-1, 2).T
    timeline = Timeline(groups, values, 7)
    asked = draw(0, 7, 200), draw(-10, 10, 200) * scale + draw(-1, 2, 200)
    pairs = list(zip(*asked, strict=True))
    assert timeline.before(*asked).tolist() == [sum(point < pair for point in points) for pair in pairs]
    assert timeline.through(*asked).tolist() == [sum(point <= pair for point in points) for pair in pairs]


def test_best_covering(size, draw):
    intervals = draw(0, size + 1, 40), draw(0, size + 1, 40), draw(-3, 3, 40), draw(0, 9, 40)
    best, total = best_covering(*intervals, size)
    assert len(best) == len(total) == size
    for point in range(size):
        over = [
            (rank, qty) for start, stop, rank, qty in zip(*intervals, strict=True) if start <= point < stop
        ]
        assert best[point] == max((rank for rank, _ in over), default=LOWEST)
        assert total[point] == sum(qty for rank, qty in over if rank == best[point])


def test_max_tree(size, draw):
    values, starts, stops, thresholds = draw(0, 20, size), *draw(0, size + 1, (2, 50)), draw(10, 22, 50)
    tree = MaxTree(values)
    reaching = [[i for i in range(starts[q], size) if values[i] >= thresholds[q]] for q in range(50)]
    assert tree.first_reaching(starts, thresholds).tolist() == [
        min(found, default=size) for found in reaching
    ]
    assert sorted(zip(*tree.all_reaching(starts, stops, thresholds), strict=True)) == [
        (query, i) for query, found in enumerate(reaching) for i in found if i < stops[query]
    ]


@pytest.mark.parametrize("scale", [1, 2**60], ids=["narrow", "too wide for a table"])
@pytest.mark.parametrize("in_order", [True, False])
def test_latest_of_each(size, draw, scale, in_order):
    keys, times = draw(0, 5, size) * scale, draw(0, 4, size)
    if in_order:
        times.sort()
    latest = {keys[i]: i for i in sorted(range(size), key=lambda i: times[i])}
    assert latest_of_each(keys, times).tolist() == sorted(latest.values())


@pytest.mark.parametrize("scale", [1, 2**16], ids=["narrow", "too wide for a radix sort"])
def test_grouping(size, draw, scale):
    keys = draw(0, 5, size) * scale
    assert group_order(keys).tolist() == sorted(range(size), key=lambda i: keys[i])
    numbers = renumbered(keys)
    assert set(numbers) == set(range(len(set(keys))))
    assert len(set(zip(keys, numbers, strict=True))) == len(set(keys))


def test_key_set(size, draw):
    keys = draw(-(2**63), 2**63, 2000)
    assert KeySet([keys[:size], keys[:1][:size]]).find(keys).tolist() == list(range(size))
