import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from knockon._models.stats.groups import _first_equal, grouped, in_order

wide = st.sampled_from([-(2**44), 0, 1, 2**44])
rows = st.lists(st.tuples(st.none() | st.sampled_from("bacd"), st.none() | wide, wide, st.booleans()))
SCHEMA = {"text": pl.Categorical, "time": pl.Int64, "other": pl.Int64, "flag": pl.Boolean}


@given(rows)
def test_the_order_is_that_of_a_stable_sort(rows):
    frame = pl.DataFrame(rows, SCHEMA, orient="row")
    expected = frame.with_row_index().sort(frame.columns, nulls_last=True, maintain_order=True)
    assert in_order(*frame).tolist() == expected["index"].to_list()


@given(rows)
def test_groups_are_numbered_as_they_first_appear(rows):
    frame = pl.DataFrame(rows, SCHEMA, orient="row")
    number, groups = grouped(frame, frame.columns)
    assert groups.rows() == list(dict.fromkeys(rows))
    assert groups[np.asarray(number)].rows() == rows


def test_keys_that_share_their_leading_bits_are_told_apart():
    keys = np.random.default_rng(0).integers(0, 50, 1000) + (np.arange(1000) % 3 << 60)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    assert _first_equal(keys).tolist() == first[group].tolist()


def test_many_groups_are_numbered_like_few():
    frame = pl.DataFrame({"key": np.random.default_rng(0).integers(0, 10**6, 50_000)})
    number, groups = grouped(frame, ["key"])
    assert groups.equals(frame.unique(maintain_order=True)) and groups[number].equals(frame)
