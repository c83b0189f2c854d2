"""Group means that borrow from a wider group where they rest on few cases."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

PRIOR_CASES = 10
"""The wider group's mean counts as this many cases, so a daily train's record prevails in two weeks."""


def shrunk_means(
    past: pl.DataFrame,
    values: NDArray[Any],
    cases: pl.DataFrame,
    levels: Sequence[Sequence[str]],
    prior: float = PRIOR_CASES,
) -> NDArray[np.float64]:
    """Each case's expected value. `values` has a number, or a row of them, per row of `past`; none missing.

    `levels` lists groupings from wide to narrow, as in `[["station"], ["station", "line"]]`. From the
    overall mean on, each level gives (its group's total + prior * the mean so far) / (its count + prior).
    A group without a past thus keeps the wider mean. An empty key is a group like any other.
    """
    columns = np.atleast_2d(values.T)
    means = np.tile(columns.sum(axis=1) / max(1, past.height), (cases.height, 1))
    for level in levels:
        both = pl.concat([past.select(level), cases.select(level)]).with_row_index("row")
        groups = both.select(pl.col("row").min().over(level).rank("dense") - 1).to_series().to_numpy()
        of_past, of_cases = np.split(groups.astype(np.intp), [past.height])
        size = int(groups.max(initial=0)) + 1
        means *= prior
        means += np.column_stack([np.bincount(of_past, column, size) for column in columns])[of_cases]
        means /= prior + np.bincount(of_past, minlength=size)[of_cases, None]
    return means if values.ndim > 1 else means[:, 0]
