"""Occupation times and intervals of any shape: how to draw them, and how many trains come meanwhile."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln, ndtr, ndtri, xlogy

from knockon._models.papers.junction.theory.cox import fit_cox
from knockon._models.papers.junction.theory.junction import Shape
from knockon._models.stats.durations import gamma_durations

# With less variation a Cox distribution takes over 25 phases and is all but a gamma distribution.
LEAST_COX_CV = 0.2
# Less variation than this is none, as far as any result shows.
FIXED_CV = 1e-4


def draw_times(
    shape: Shape, mean: float, cv: float, size: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    if cv < FIXED_CV:
        return np.full(size, float(mean))
    if shape == "normal":
        return mean * (1 - cv * ndtri((1 - rng.random(size)) * ndtr(1 / cv))) / _truncated_mean(cv)
    if shape == "cox" and cv >= LEAST_COX_CV:
        return fit_cox(mean, cv).draw(size, rng)
    return gamma_durations(mean, cv, size, rng)


def arrivals_during(shape: Shape, load: float, cv: float, size: int) -> NDArray[np.float64]:
    """The chances of 0 to `size` - 1 Poisson arrivals in one occupation, if `load` come on average."""
    count = np.arange(size)
    if cv < FIXED_CV or load == 0:
        return _poisson(count, load)
    if shape == "normal":
        nodes, weights = np.polynomial.legendre.leggauss(200)
        low = max(-8, -1 / cv)
        scores = low + (nodes + 1) / 2 * (8 - low)
        weights = weights * np.exp(-(scores**2) / 2)
        return (
            _poisson(count[:, None], load * (1 + cv * scores) / _truncated_mean(cv)) @ weights / weights.sum()
        )
    if shape == "cox" and cv >= LEAST_COX_CV:
        cox = fit_cox(load, cv)
        chances, so_far = np.zeros(size), np.ones(1)
        for rate, ending in zip(cox.rates, cox.ending, strict=True):
            so_far = np.convolve(so_far, rate / (1 + rate) * (1 + rate) ** -count.astype(float))[:size]
            chances += ending * so_far
            so_far *= 1 - ending
        return chances
    order, odds = cv**-2, load * cv**2
    ways = -betaln(order, count + 1) - np.log(order + count)
    return np.exp(ways + count * math.log(odds) - (order + count) * math.log1p(odds))


def truncated_cv(cv: float) -> float:
    """The variation that is left of a normal distribution without its negative part."""
    mean = _truncated_mean(cv)
    return math.sqrt(cv**2 - mean * (mean - 1)) / mean


def _truncated_mean(cv: float) -> float:
    """Cutting off at zero raises a mean of 1 to this. Times are divided by it, to keep the load."""
    return float(1 + cv * math.exp(-0.5 / cv**2) / math.sqrt(2 * math.pi) / ndtr(1 / cv))


def _poisson(count: NDArray[np.int64], mean: float | NDArray[np.float64]) -> NDArray[np.float64]:
    return np.exp(xlogy(count, mean) - mean - gammaln(count + 1))
