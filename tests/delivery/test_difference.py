"""Rows added, removed and changed between two revisions."""

from collections import Counter

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from lto_reports.member.difference import compare_reports
from tests.summary.rows import frames, hit, row


def difference(old, new, report="simple"):
    (found,) = compare_reports(frames(**{report: old}), frames(**{report: new}))
    return found


def cells(found):
    return found.cells().select("change", "old_row", "new_row", "column", "old", "new").rows()


def test_a_nanosecond_and_an_emptied_cell_are_told_exactly():
    old = frames(simple=[row("A", 10), row("B", 20)])
    new = old["simple"].with_columns(
        pl.col("first_response_time") + pl.duration(nanoseconds=pl.int_range(2)),
        first_response_by_recipient=pl.Series(["Y", None]),
    )
    (found,) = compare_reports(old, {"simple": new})
    flag, time = cells(found)
    assert flag == ("changed", 1, 1, "first_response_by_recipient", None, "Y")
    assert time[:4] == ("changed", 2, 2, "first_response_time")
    assert int(time[5][-10:-1]) - int(time[4][-10:-1]) == 1


def test_a_row_put_in_front_changes_no_other():
    kept = [row("A", 10), row("B", 20)]
    found = difference(kept, [row("C", 5), *kept])
    assert found.rows.rows() == [("added", None, 1)]
    assert ("added", None, 1, "response_delta_ns", None, "5") in cells(found)


def test_rows_that_share_a_reference_are_paired_with_the_most_alike():
    def same_ref(delta_ns, **columns):
        return row("A", delta_ns, response_ref="again", **columns)

    found = difference([same_ref(1), same_ref(2), same_ref(2)], [same_ref(2), same_ref(7)])
    assert found.counts == {"added": 0, "removed": 1, "changed": 1}

    old = [same_ref(1, at_ns=0), same_ref(1, at_ns=500)]
    found = difference(old, [same_ref(9, at_ns=500)])
    assert [cell for cell in cells(found) if cell[0] == "changed"] == [
        ("changed", 2, 1, "response_delta_ns", "1", "9")
    ]


def test_a_hit_is_known_by_its_resting_order():
    before = hit(100)
    found = difference([before], [before | {"withdrawal_delta_ns": 90}], "cancels")
    assert cells(found) == [("changed", 1, 1, "withdrawal_delta_ns", "100", "90")]


def test_a_report_that_is_new_differs_even_with_no_rows():
    (found,) = compare_reports({}, frames(simple=[]))
    assert (found.is_empty, cells(found)) == (False, [])
    assert difference([], []).is_empty


ROWS = st.lists(st.tuples(st.sampled_from("AB"), st.integers(0, 2), st.integers(0, 1)), max_size=6)


@settings(max_examples=25)
@given(ROWS, ROWS)
def test_applying_the_cells_to_the_old_rows_gives_the_new(old, new):
    found = difference(
        *([row(order, ns, at_ns=at, response_ref="r") for order, ns, at in side] for side in (old, new))
    )
    assert found.is_empty == (Counter(old) == Counter(new))
    watched = ["resting_order_ref", "response_delta_ns"]
    rows = dict(enumerate(found.old[watched].cast(pl.String).to_dicts(), 1))
    for change, old_row, new_row, column, _, value in cells(found):
        if change == "removed":
            rows.pop(old_row, None)
        elif column in watched:
            rows.setdefault(old_row or -new_row, {})[column] = value
    patched = Counter(tuple(each[name] for name in watched) for each in rows.values())
    assert patched == Counter(found.new[watched].cast(pl.String).rows())
