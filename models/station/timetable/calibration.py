"""A logistic regression that stays near the uncalibrated chance until the records say otherwise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Floats = NDArray[np.floating]

FIRMNESS = 100
"""Precision of each weight's prior. The level of the odds is freer: its precision is 1."""


@dataclass(frozen=True)
class Calibration:
    weights: Floats
    """The intercept, then one per feature."""

    @classmethod
    def none(cls, features: int) -> "Calibration":
        """Takes the first feature for the log odds."""
        return cls(np.eye(features + 1)[1])

    def chances(self, features: Floats) -> Floats:
        return np.asarray(expit(self.weights[0] + features @ self.weights[1:].astype(features.dtype)), float)


def calibrate(features: Floats, trials: Floats, events: Floats) -> Calibration:
    """The most probable weights, by Newton's method with halved steps."""
    design = np.column_stack([np.ones(len(features)), features])
    weights = prior = Calibration.none(features.shape[1]).weights
    precision = np.r_[1, np.full(features.shape[1], FIRMNESS)]

    def cost(weights: Floats) -> float:
        odds = design @ weights
        return float(trials @ np.logaddexp(0, odds) - events @ odds + precision @ (weights - prior) ** 2 / 2)

    for _ in range(50):
        chance = expit(design @ weights)
        slope = design.T @ (trials * chance - events) + precision * (weights - prior)
        curvature = (design.T * (trials * chance * (1 - chance))) @ design + np.diag(precision)
        step = np.linalg.solve(curvature, slope)
        if slope @ step < 1e-6:
            break
        now = cost(weights)
        while cost(weights - step) > now:
            step /= 2
        weights = weights - step
    return Calibration(weights)
