"""Laws of delay as rows of chances, so that many thousands of connections are computed at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.connection.theory.histogram import Histogram
from knockon._models.estimate.delay_laws import DelayLaws, Indices
from knockon._models.stats.delay_tails import EDGES_S

Floats = NDArray[np.float64]
Levels = Sequence[Sequence[str]]
"""Ever finer groupings, each a list of columns."""

GRID_S = np.unique(np.r_[0:120:10, 120:600:30, 600:1200:60, EDGES_S])
"""The values to which departure delays are rounded."""
MIDDLES_S = (GRID_S[1:] + GRID_S[:-1]) / 2
"""Where to read a law in order to integrate it, whether its delays are in whole minutes or not."""

PRIOR_CASES = 10
"""The coarser group weighs as much as this many of a group's own cases."""


def law_below(laws: DelayLaws, law: Indices, at_s: Floats) -> Floats:
    """The chance that lateness is at most `at_s`, which has a row for each entry of `law`."""
    return interpolated(laws.cdf, EDGES_S, law[:, None], at_s)


def interpolated(table: Floats, edges_s: Floats, rows: Indices, at_s: Floats) -> Floats:
    """Values between the columns of a table, which stand at the edges."""
    position = np.interp(at_s, edges_s, np.arange(len(edges_s)))
    lower = np.minimum(position.astype(np.intp), len(edges_s) - 2)
    low, high = table[rows, lower], table[rows, lower + 1]
    return np.asarray(low + (position - lower) * (high - low))


def histogram_below(histogram: Histogram, at_s: Floats) -> Floats:
    edges_s = 60 * np.array(histogram.edges_min)
    below = np.zeros_like(at_s, dtype=float)
    for low, high, count in zip(edges_s[:-1], edges_s[1:], histogram.counts, strict=True):
        below += count * (np.clip((at_s - low) / (high - low), 0, 1) if high > low else at_s >= low)
    return below / sum(histogram.counts)


def shrunk_means(past: pl.DataFrame, values: NDArray[Any], cases: pl.DataFrame, levels: Levels) -> Floats:
    """For each case, the mean of the values (a row per past case) in its finest group that has a past.

    Each group's mean is pulled toward that of the coarser group, so that a thin one borrows from it.
    """
    means = np.tile(values.sum(axis=0) / max(1, len(values)), (cases.height, 1))
    for level in levels:
        of_past, of_cases, size = _groups(past, cases, level)
        totals = np.column_stack([np.bincount(of_past, column, size) for column in values.T])
        means *= PRIOR_CASES
        means += totals[of_cases]
        means /= PRIOR_CASES + np.bincount(of_past, minlength=size)[of_cases, None]
    return means


def _groups(past: pl.DataFrame, cases: pl.DataFrame, level: Sequence[str]) -> tuple[Indices, Indices, int]:
    both = pl.concat([past.select(level), cases.select(level)]).with_row_index("row")
    first = both.select(pl.col("row").min().over(level).rank("dense") - 1).to_series()
    groups = first.to_numpy().astype(np.intp)
    return groups[: past.height], groups[past.height :], int(groups.max(initial=0)) + 1
