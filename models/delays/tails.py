"""Maximum likelihood for a mass at zero plus a parametric tail, for thousands of histograms at once.

Delays are counted in intervals, so a record in whole minutes is treated as interval-censored. Each family's
interval probabilities are tabulated once on a fine grid of sizes and shapes, and a fit is a search in that
table.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]

TAILS = ("exponential", "gamma", "lognormal", "weibull")

_MINUTES = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 120, 180, 240]
EDGES_S = np.array(sorted([0, 10, 20, 30, 45, 90, 150, *(60 * m for m in _MINUTES)]), dtype=float)

# Neighbouring grid points are about 3% apart. The search starts on every eighth.
_SIZES_S = np.geomspace(4, 8000, 257)
_SHAPES = np.geomspace(0.1, 8, 129)
_COARSE = 8
_TINY = 1e-30  # Keeps logarithms finite, also in single precision.


def edges(resolution_s: int) -> Floats:
    """Upper ends of the intervals that a feed can tell apart; one more interval lies beyond the last.

    In a whole-minute feed the first interval holds both the punctual and those under a minute late.
    """
    return EDGES_S if resolution_s < 60 else EDGES_S[(EDGES_S % 60 == 0) & (EDGES_S > 0)]


def survival(family: str, shape: Floats, scale_s: Floats, at_s: Floats) -> Floats:
    """The chance that the tail exceeds each time, with one row per shape and scale."""
    x, shape = at_s / scale_s[:, None], shape[:, None]
    if family == "gamma":
        return np.asarray(special.gammaincc(shape, x))
    if family == "lognormal":
        with np.errstate(divide="ignore"):
            return np.asarray(special.ndtr(-np.log(x) / shape))
    return np.exp(-(x**shape))


@dataclass(frozen=True)
class Tail:
    """Fitted parameters, one entry per histogram."""

    family: str
    late_share: Floats
    shape: Floats
    scale_s: Floats

    def cdf(self, at_s: Floats) -> Floats:
        # The parameters lie on a grid, so many histograms share them.
        pairs, pair_of = np.unique(self.shape + 1j * self.scale_s, return_inverse=True)
        return 1 - self.late_share[:, None] * survival(self.family, pairs.real, pairs.imag, at_s)[pair_of]


@dataclass(frozen=True)
class _Grid:
    shape: Floats
    scale_s: Floats
    log_beyond_first: Floats
    """Log chance of each interval after the first."""
    past_first: Floats
    """The chance that a delay from the tail lies beyond the first interval, and so is recorded as late."""


@cache
def _grid(family: str, resolution_s: int) -> _Grid:
    shapes = np.ones(1) if family == "exponential" else _SHAPES
    shape, size = (axis.ravel() for axis in np.meshgrid(shapes, _SIZES_S, indexing="ij"))
    # For the gamma the size is its mean, which unlike its scale can be searched apart from the shape.
    scale_s = size / shape if family == "gamma" else size
    beyond = survival(family, shape, scale_s, edges(resolution_s))
    chances = -np.diff(beyond, axis=1, append=0)
    return _Grid(shape, scale_s, np.log(np.maximum(chances, 1e-300)), np.maximum(beyond[:, 0], 1e-300))


def fit_tail(family: str, counts: Floats, resolution_s: int) -> Tail:
    """Fit one family to each row of counts per interval."""
    grid = _grid(family, resolution_s)
    shares = counts / counts.sum(axis=1, keepdims=True)
    best = np.concatenate([_search(grid, part) for part in np.array_split(shares, len(shares) // 500 + 1)])
    late_share = np.minimum(1, (1 - shares[:, 0]) / grid.past_first[best])
    return Tail(family, late_share, grid.shape[best], grid.scale_s[best])


def _search(grid: _Grid, shares: Floats) -> NDArray[np.intp]:
    """Each row's most likely grid point: the best of a coarse subset, refined by hill climbing."""
    dimensions = (len(grid.shape) // len(_SIZES_S), len(_SIZES_S))
    late = shares[:, 1:]
    # Where every late train shows as late, the mass at zero does not depend on the tail.
    is_exact = bool((grid.past_first == 1).all())

    def likelihood(tail: NDArray[Any], past_first: NDArray[Any], first: NDArray[Any]) -> Floats:
        if is_exact:
            return tail
        weight = np.clip((1 - first) / past_first, _TINY, 1)
        on_time = np.maximum(1 - weight * past_first, _TINY)
        return tail + (1 - first) * np.log(weight) + first * np.log(on_time)

    coarse = np.arange(len(grid.shape)).reshape(dimensions)[::_COARSE, ::_COARSE].ravel()
    rough = late @ grid.log_beyond_first[coarse].T, grid.past_first[coarse].clip(_TINY), shares[:, :1]
    best = coarse[likelihood(*(part.astype(np.float32) for part in rough)).argmax(axis=1)]
    # Staying put comes first, so that it wins a tie.
    moves = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)]).T
    for step in (4, 2, 1):
        rows = np.arange(len(shares))
        while len(rows):
            place = np.array(np.unravel_index(best[rows], dimensions))[:, :, None] + step * moves[:, None, :]
            near = np.ravel_multi_index(tuple(place), dimensions, mode="clip")
            tail = np.einsum("rb,rnb->rn", late[rows], grid.log_beyond_first[near])
            choice = likelihood(tail, grid.past_first[near], shares[rows, :1]).argmax(axis=1)
            best[rows] = near[np.arange(len(rows)), choice]
            rows = rows[choice > 0]
    return best
