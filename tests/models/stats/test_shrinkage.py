import numpy as np
import polars as pl
from pytest import approx

from knockon._models.stats.shrinkage import shrunk_means

PAST = pl.DataFrame({"station": ["A", "A", "A", "B"], "line": ["1", "1", None, "1"]})
LATE = np.array([True, True, False, False])
CASES = pl.DataFrame({"station": ["A", "A", "A", "C"], "line": ["1", None, "new", "1"]})
LEVELS = [["station"], ["station", "line"]]


def test_each_level_is_pulled_toward_the_wider_one():
    at_a = (2 + 2 * 0.5) / (3 + 2)
    expected = [(2 + 2 * at_a) / 4, 2 * at_a / 3, at_a, 0.5]
    assert shrunk_means(PAST, LATE, CASES, LEVELS, prior=2) == approx(expected)
    both = shrunk_means(PAST, np.column_stack([LATE, ~LATE]), CASES, LEVELS, prior=2)
    assert both == approx(np.column_stack([expected, 1 - np.array(expected)]))


def test_without_a_past_the_mean_is_zero():
    assert shrunk_means(PAST.clear(), LATE[:0], CASES, LEVELS).tolist() == [0] * 4
