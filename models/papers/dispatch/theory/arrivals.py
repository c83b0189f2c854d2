"""Headway-Poisson arrivals: after each train comes the headway, and then an exponential gap."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from knockon._models.papers.dispatch.theory.junction import Floats

_MIDPOINTS = (np.arange(200) + 0.5) / 200


@dataclass(frozen=True)
class HeadwayPoisson:
    """The process in equilibrium, seen from a random moment."""

    per_min: float
    headway_min: float

    @property
    def gap_min(self) -> float:
        """Mean of the exponential part."""
        return 1 / self.per_min - self.headway_min

    def at_least(self, trains: int, within_min: float, first_by_min: float = np.inf) -> float:
        """Chance of so many arrivals or more within a time, the first no later than `first_by_min`."""
        end = min(first_by_min, within_min - (trains - 1) * self.headway_min)
        if end <= 0:
            return 0
        if trains == 1:
            beyond = max(end - self.headway_min, 0)
            return self.per_min * float(end - beyond - self.gap_min * np.expm1(-beyond / self.gap_min))
        first = end * _MIDPOINTS
        density = self.per_min * np.exp(-np.maximum(first - self.headway_min, 0) / self.gap_min)
        spare = within_min - first - (trains - 1) * self.headway_min
        return end * float(np.mean(density * gammainc(trains - 1, spare / self.gap_min)))

    def time_present_min(self, train: int, within_min: float) -> float:
        """For how much of a time the first, second, ... train has been there, on average."""
        if within_min <= 0:
            return 0
        moments = within_min * (np.arange(20) + 0.5) / 20
        return within_min * float(np.mean([self.at_least(train, moment) for moment in moments]))

    def sample(self, until_min: float, rng: np.random.Generator) -> Floats:
        is_in_headway = rng.random() < self.per_min * self.headway_min
        first = rng.uniform(0, self.headway_min) if is_in_headway else self._gaps(1, rng)[0]
        times = first + np.r_[0, np.cumsum(self._gaps(int(until_min / self.headway_min), rng))]
        return times[times < until_min]

    def _gaps(self, count: int, rng: np.random.Generator) -> Floats:
        return self.headway_min + rng.exponential(self.gap_min, count)
