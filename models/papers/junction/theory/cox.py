"""The paper's Cox distribution, fitted to a mean and a coefficient of variation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from knockon._models.papers.junction.theory.junction import NoChainError

MOST_PHASES = 400


@dataclass(frozen=True)
class Cox:
    """After each phase but the last it goes on with chance `onward`, at `onward` times the rate."""

    mean: float
    phases: int
    onward: float

    @property
    def rates(self) -> NDArray[np.float64]:
        return self.phases / self.mean * self.onward ** np.arange(self.phases, dtype=float)

    @property
    def ending(self) -> NDArray[np.float64]:
        """Per phase, the chance that it is the last."""
        return np.append(np.full(self.phases - 1, 1 - self.onward), 1)

    @property
    def cv(self) -> float:
        return math.sqrt(_squared_cv(self.onward, self.phases))

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
        first, *later = self.rates
        times, going = rng.exponential(1 / first, size), np.arange(size if later else 0)
        for rate in later:
            going = going[rng.random(len(going)) < self.onward]
            times[going] += rng.exponential(1 / rate, len(going))
        return times


def fit_cox(mean: float, cv: float, fewest_phases: int = 1) -> Cox:
    """With as few phases as the variation allows, since each one multiplies the chain's states."""
    if cv**2 * MOST_PHASES < 1:
        raise NoChainError(
            f"a variation of {cv:g} is too small for a Cox distribution of {MOST_PHASES} phases"
        )
    phases = max(math.ceil(cv**-2 - 1e-9), fewest_phases, 2 if cv > 1 else 1)
    if _squared_cv(1, phases) >= cv**2 - 1e-12:
        return Cox(mean, phases, 1)
    lowest = (cv**2 + 1) ** (-1 / (phases - 1)) * phases ** (-2 / (phases - 1))
    return Cox(mean, phases, brentq(lambda onward: _squared_cv(onward, phases) - cv**2, lowest, 1))


def _squared_cv(onward: float, phases: int) -> float:
    passed = np.arange(phases, dtype=float)
    return float(2 * np.sum((phases - passed) * onward**-passed) / phases**2 - 1)
