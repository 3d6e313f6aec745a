"""The containers under the replay, against plain Python, and the cache of machine code."""

import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import lto_reports
from lto_reports.engine.containers import depth, records, search
from lto_reports.engine.containers.names import Numbering, split_ids
from lto_reports.jit import EMPTY


def with_attributes(held):
    """Outside compiled code, only this kind of array has its fields as attributes."""
    return held._replace(items=held.items.view(np.recarray))


@np.errstate(over="ignore")  # hashes wrap around
def test_an_index_finds_what_a_dict_does_as_it_grows_and_its_keys_change():
    rng, index, expected = random.Random(1), with_attributes(records.new_index()), {}
    for _ in range(4000):
        index = with_attributes(records.with_room(index, 1))
        key = (rng.randrange(2000) << rng.choice([0, 40]), rng.randrange(2))
        assert records.find(index, *key) == expected.get(key, records.NONE)
        if expected and key not in expected and rng.random() < 0.3:
            expected[key] = expected.pop(rng.choice(list(expected)))
            records.set_key(index, expected[key], *key)
        expected[key] = records.find_or_add(index, *key)
    assert len(set(expected.values())) == len(expected) == records.count(index) > 1024


def test_the_top_of_a_side_is_the_best_of_its_orders_with_their_total_size():
    rng, standing = random.Random(2), {}
    orders = with_attributes(records.new_index(**depth.ORDER_FIELDS))
    nodes = records.lengthened(depth.new_nodes(), 1024).view(np.recarray)
    side = np.zeros(1, list(depth.SIDE_FIELDS.items())).view(np.recarray)[0]

    def best(ranks):
        return max(ranks, default=EMPTY), 7 * ranks.count(max(ranks, default=EMPTY))

    for _ in range(600):
        if standing and rng.random() < 0.45:
            del standing[number := rng.choice(list(standing))]
            depth.set_ranks(orders, nodes, side, number, EMPTY, EMPTY, 0)
            depth.give_up_record(orders, side, number)
        else:
            standing[number := depth.take_record(orders, nodes, side)] = rng.choices(range(-9, 9), k=2)
            depth.set_ranks(orders, nodes, side, number, *standing[number], 7)
        ranked, shown = (best([ranks[which] for ranks in standing.values()]) for which in (0, 1))
        assert depth.has_rank(orders, nodes, side, wanted := rng.randrange(-9, 20)) == (ranked[0] >= wanted)
        if rng.random() < 0.2:
            top = depth.top(orders, nodes, side)
            assert (top.best_rank, top.size_at_best) == ranked
            assert (top.best_shown_rank, top.size_at_best_shown) == shown


@pytest.mark.parametrize("length", [0, 1, 7, 8, 33])
def test_the_tree_finds_the_first_value_that_is_high_enough(length):
    values = np.random.default_rng(length).integers(0, 9, length)
    tree = search.max_tree(values)
    for start in range(length + 1):
        for wanted in range(10):
            first = next((index for index in range(start, length) if values[index] >= wanted), length)
            assert search.first_at_least(tree, start, wanted) == first


def keys(ids, dtype=pl.String):
    return list(zip(*split_ids(pl.Series(ids, dtype=dtype)), strict=True))


def test_different_ids_have_different_keys():
    ids = [
        "7",
        "07",
        "007",
        "-7",
        "A7",
        "A07",
        "7A",
        "A",
        "A0",
        "0",
        "00",
        "é7",
        str(2**63),
        str(2**64 + 7),
        "1" * 40,
    ]
    assert len(set(keys(ids))) == len(ids)
    assert [number == EMPTY for number, _ in keys([None, *ids])] == [True] + [False] * len(ids)


@pytest.mark.parametrize(
    ("ids", "dtype"), [([0, 7, 2**63 - 1], pl.Int64), ([-7, 7], pl.Int64), ([7, 2**64 - 1], pl.UInt64)]
)
def test_an_id_has_one_key_as_a_number_and_as_text(ids, dtype):
    assert keys(ids, dtype) == keys(list(map(str, ids)))


def test_names_keep_their_numbers_from_batch_to_batch():
    numbering = Numbering()
    batches = (["b", None, "a", "b"], ["c", "a"])
    assert [numbering(pl.Series(names, dtype=pl.Categorical)).tolist() for names in batches] == [
        [1, 0, 2, 1],
        [3, 2],
    ]


@pytest.mark.slow
@pytest.mark.parametrize("has_a_cache_folder", [True, False])
def test_an_installation_that_cannot_be_written_to_works(tmp_path, has_a_cache_folder):
    package = shutil.copytree(
        Path(lto_reports.__file__).parent,
        tmp_path / "lto_reports",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # Permissions would not stop root. A file in the place of a folder stops anyone.
    for source in package.rglob("__init__.py"):
        source.with_name("__pycache__").touch()
    cache = tmp_path / "cache"
    if not has_a_cache_folder:
        cache.touch()
    script = "import polars, lto_reports.compiled.names as n; print(n.split_ids(polars.Series(['A7']))[0])"
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": "", "NUMBA_DEBUG_CACHE": "1"}

    def run():
        return subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
        )

    first, second = run(), run()
    with (package / "rule531" / "prices.py").open("a") as source:
        source.write("# A loop in another file may have used this one.\n")
    outputs = [first, second, run()]
    assert [output.splitlines()[-1] for output in outputs] == ["[7]"] * 3
    assert ["data loaded" in output for output in outputs] == [False, has_a_cache_folder, False]
