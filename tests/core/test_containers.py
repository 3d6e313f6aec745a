"""The containers under the replay, against plain Python."""

import random

import numpy as np
import polars as pl
import pytest

from lto_reports.engine.containers import depth, ids, records, search
from lto_reports.engine.containers.names import Numbering
from lto_reports.jit import EMPTY


def with_attributes(held):
    """Outside compiled code, only this kind of array has its fields as attributes."""
    return held._replace(items=held.items.view(np.recarray))


@np.errstate(over="ignore")  # hashes wrap around
def test_an_index_finds_what_a_dict_does_as_it_grows():
    rng, index, expected = random.Random(1), with_attributes(records.new_index()), {}
    for _ in range(4000):
        index = with_attributes(records.with_room(index, 1))
        key = (rng.randrange(2000) << rng.choice([0, 20]), rng.randrange(2))
        assert records.find(index, *key) == expected.get(key, records.NONE)
        expected[key] = records.find_or_add(index, *key)
    assert len(set(expected.values())) == len(expected) == records.count(index) > 1024


def test_a_list_that_is_full_refuses_another_record():
    full = records.new_list(value=np.int64)
    while records.has_room(full, 1):
        records.append(full)
    with pytest.raises(IndexError, match="room"):
        records.append(full)
    assert records.count(full) == len(full.items) - 1


def test_the_top_of_a_side_is_the_best_of_its_orders_with_their_total_size():
    rng, standing = random.Random(2), {}
    orders = with_attributes(records.new_list(**depth.ORDER_FIELDS))
    nodes = records.lengthened(depth.new_nodes(), 1024).view(np.recarray)
    side = np.zeros(1, list(depth.SIDE_FIELDS.items())).view(np.recarray)[0]

    def best(which):
        ranks = [each[which] for each in standing.values()]
        return max(ranks, default=EMPTY), 7 * ranks.count(max(ranks, default=EMPTY))

    for _ in range(600):
        if standing and rng.random() < 0.45:
            del standing[number := rng.choice(list(standing))]
            depth.set_ranks(orders, nodes, side, orders.items[number], EMPTY, EMPTY, EMPTY, 0)
            depth.give_up_record(side, orders.items[number])
        else:
            order = depth.take_record(orders, nodes, side)
            standing[order.number] = rng.choices(range(-9, 9), k=3)
            depth.set_ranks(orders, nodes, side, order, *standing[order.number], 7)
        wanted = rng.randrange(-9, 20)
        assert depth.has_limit_of(orders, nodes, side, wanted) == (best(2)[0] >= wanted)
        if rng.random() < 0.2:
            top = depth.top(orders, nodes, side)
            assert (top.best_rank, top.size_at_best) == best(0)
            assert (top.best_shown_rank, top.size_at_best_shown) == best(1)


@pytest.mark.parametrize("length", [0, 1, 7, 8, 33])
def test_the_tree_finds_the_first_value_that_is_high_enough(length):
    values = np.random.default_rng(length).integers(0, 9, length)
    tree = search.max_tree(values)
    for start in range(length + 1):
        for wanted in range(10):
            first = next((index for index in range(start, length) if values[index] >= wanted), length)
            assert search.first_at_least(tree, start, wanted) == first


def keys(values, dtype=pl.String):
    _, [made] = ids.with_ids(ids.new_id_index(), [pl.Series(values, dtype=dtype)], [])
    return made.keys.values.tolist()


@pytest.mark.parametrize(
    ("values", "dtype"), [([0, 7, 2**63 - 1], pl.Int64), ([-7, 7], pl.Int64), ([7, 2**64 - 1], pl.UInt64)]
)
def test_an_id_has_one_key_as_a_number_and_as_text(values, dtype):
    assert keys(values, dtype) == keys(list(map(str, values)))


def test_an_id_has_one_key_wherever_its_column_keeps_its_text():
    names = [f"{'x' * length}{number}" for length in range(1, 40, 5) for number in range(3)]
    alone = [keys([name])[0] for name in names]
    in_parts = pl.concat([pl.Series(["y" * 30, None, *names[:15]]), pl.Series(names[15:])])
    assert keys(in_parts[2:]) == keys(in_parts)[2:] == alone
    assert len(set(alone)) == len(names)


@np.errstate(over="ignore")
def test_two_ids_with_one_hash_are_told_apart_by_their_text():
    names = ["first-order", "other-order", "third-order", "other-order"]
    index, [made] = ids.with_ids(ids.new_id_index(), [pl.Series(names)], [])
    fields = records.record_type(id_key=np.int64, id_place=np.uint32, underlying=np.uint32, number=np.uint32)
    orders, key = np.zeros(3, fields).view(np.recarray), made.keys.values[0]
    index = index._replace(cells=np.zeros(16, np.uint64))
    for number in (1, 2):
        orders[number] = key, made.places[number - 1], 1, number
        index.add(orders[number])
    assert [index.find(orders, key, place, 1).number for place in made.places] == [1, 2, 0, 2]


def test_names_keep_their_numbers_from_batch_to_batch():
    numbering = Numbering()
    batches = (["b", None, "a", "b"], ["c", "a"])
    assert [numbering(pl.Series(names, dtype=pl.Categorical)).tolist() for names in batches] == [
        [1, 0, 2, 1],
        [3, 2],
    ]
