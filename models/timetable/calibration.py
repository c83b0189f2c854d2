"""A logistic regression that stays near the uncalibrated chance until the records say otherwise."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Floats = NDArray[np.floating]

PRIOR_PRECISION = 100
"""A standard deviation of 0.1 per weight, so that a few conflicts move it little. The intercept's is 1."""


def uncalibrated(features: int) -> Floats:
    """Weights that take the first feature as the log odds. The intercept comes first."""
    return np.asarray(np.eye(features + 1)[1])


def chances(weights: Floats, features: Floats) -> Floats:
    return np.asarray(expit(weights[0] + features @ weights[1:].astype(features.dtype)), float)


def calibrate(features: Floats, trials: Floats, events: Floats) -> Floats:
    """The most probable weights, under a normal prior around the uncalibrated ones."""
    from scipy.optimize import minimize  # Slow to import, and most commands calibrate nothing.

    design = np.column_stack([np.ones(len(features)), features])
    prior = uncalibrated(features.shape[1])
    precision = np.r_[1, np.full(features.shape[1], PRIOR_PRECISION)]

    def cost_and_gradient(weights: Floats) -> tuple[float, Floats]:
        log_odds, shift = design @ weights, weights - prior
        cost = trials @ np.logaddexp(0, log_odds) - events @ log_odds + precision @ shift**2 / 2
        return cost, design.T @ (trials * expit(log_odds) - events) + precision * shift

    def hessian(weights: Floats) -> Floats:
        chance = expit(design @ weights)
        return np.asarray((design.T * (trials * chance * (1 - chance))) @ design + np.diag(precision))

    return np.asarray(minimize(cost_and_gradient, prior, method="trust-exact", jac=True, hess=hessian).x)
