"""Intervals over the independent replications of a simulation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from knockon._models.stats.intervals import student_factor


class Estimate(NamedTuple):
    mean: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]


def estimate(replications: ArrayLike, level: float = 0.95) -> Estimate:
    """The mean over the first axis with its Student interval. One replication has no interval."""
    values = np.asarray(replications, dtype=float)
    count, mean = len(values), values.mean(axis=0)
    if count < 2:
        return Estimate(mean, mean * np.nan, mean * np.nan)
    margin = student_factor(count, level) * values.std(axis=0, ddof=1) / np.sqrt(count)
    return Estimate(mean, mean - margin, mean + margin)


def per_train(totals: NDArray[np.float64], trains: NDArray[np.float64]) -> NDArray[np.float64]:
    """A value per replication for `estimate`, which then gives total over trains with its interval.

    Each replication's own ratio would be biased, and undefined where it had no train.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = totals.sum(axis=0) / trains.sum(axis=0)
        return np.asarray(ratio + (totals - ratio * trains) / trains.mean(axis=0))
