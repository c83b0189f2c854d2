"""Laws of delay as rows of chances, so that many thousands of connections are computed at once."""

import numpy as np

from knockon._models.delays.laws import DelayLaws, Indices
from knockon._models.delays.tails import EDGES_S, Floats
from knockon._models.papers.connection.theory.histogram import Histogram

GRID_S = np.unique(np.r_[0:120:10, 120:600:30, 600:1200:60, EDGES_S])
"""The values to which departure delays are rounded."""
MIDDLES_S = (GRID_S[1:] + GRID_S[:-1]) / 2
"""Where to read a law in order to integrate it, whether its delays are in whole minutes or not."""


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
