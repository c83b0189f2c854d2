"""A logistic regression whose prior keeps it near the uncalibrated chance when there are few cases."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Floats = NDArray[np.floating]

PRIOR_PRECISION = 100
"""A prior standard deviation of 0.1 per weight, so a few conflicts move it little. The intercept's is 1."""
BLOCK = 4096  # Cases that fit in the processor's cache.


def uncalibrated(features: int) -> Floats:
    """Weights that take the first feature as the log odds. The intercept comes first."""
    return np.asarray(np.eye(features + 1)[1])


def chances(weights: Floats, features: Floats) -> Floats:
    return np.asarray(expit(weights[0] + features @ weights[1:].astype(features.dtype)), float)


def calibrate(features: Floats, trials: Floats, events: Floats) -> Floats:
    """The most probable weights, under a normal prior around the uncalibrated ones."""
    from scipy.optimize import minimize  # Slow to import, and most commands calibrate nothing.

    prior = uncalibrated(features.shape[1])
    precision = np.r_[1, np.full(features.shape[1], PRIOR_PRECISION)]

    def blocks(dtype: type) -> Iterator[tuple[Floats, Floats, Floats]]:
        for rows in (slice(first, first + BLOCK) for first in range(0, len(trials), BLOCK)):
            design: Floats = np.ones((len(trials[rows]), len(prior)), dtype, order="F")
            design[:, 1:] = features[rows]
            yield design, trials[rows], events[rows]

    def cost_and_gradient(weights: Floats) -> tuple[float, Floats]:
        cost, gradient = precision @ (weights - prior) ** 2 / 2, precision * (weights - prior)
        for design, tried, seen in blocks(np.float64):
            log_odds = design @ weights
            cost += tried @ np.logaddexp(0, log_odds) - seen @ log_odds
            gradient += design.T @ (tried * expit(log_odds) - seen)
        return cost, gradient

    def hessian(weights: Floats) -> Floats:
        """Computed in single precision, since the Hessian only steers the search."""
        total = np.diag(precision).astype(float)
        for design, tried, _ in blocks(np.float32):
            chance = expit(design @ weights.astype(np.float32))
            design *= np.sqrt(tried * chance * (1 - chance)).astype(np.float32)[:, None]
            total += design.T @ design
        return total

    return np.asarray(minimize(cost_and_gradient, prior, method="trust-exact", jac=True, hess=hessian).x)
