"""Whole distributions of waiting and running times in the paper's model.

Each is a sum of independent parts, and each part a mixture of gamma laws. Moments are exact, and
chances come from convolving the parts on a fine grid.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincc, gammaln

from knockon._models.papers.network.theory.product_form import Component
from knockon._models.papers.network.theory.queues import Queue

Floats = NDArray[np.float64]

GRID_POINTS = 4096


@dataclass(frozen=True)
class Part:
    """With each chance, the sum of that count of exponential times of one mean."""

    mean: float
    counts: Floats
    chances: Floats

    def cumulants(self) -> Floats:
        """Mean, variance and third central moment."""
        count = self.chances @ self.counts
        second, third = (self.chances @ (self.counts - count) ** power for power in (2, 3))
        in_units_of_mean = np.array([count, count + second, 2 * count + 3 * second + third])
        return in_units_of_mean * self.mean ** np.arange(1, 4)

    def longer_than(self, minutes: Floats) -> Floats:
        some = self.counts > 0
        return np.asarray(self.chances[some] @ gammaincc(self.counts[some, None], minutes / self.mean))

    def on_grid(self, edges: Floats) -> Floats:
        """The chance of lying below the first edge, and between each edge and the next."""
        below = np.where(self.counts[:, None] > 0, gammainc(self.counts[:, None], edges / self.mean), 1)
        return np.diff(self.chances @ below, prepend=0)


@dataclass(frozen=True)
class Distribution:
    parts: Sequence[Part]

    @cached_property
    def moments(self) -> tuple[float, float, float]:
        """Mean, standard deviation and skewness."""
        mean, variance, third = np.sum([part.cumulants() for part in self.parts], axis=0).tolist()
        return mean, math.sqrt(variance), third / variance / math.sqrt(variance)

    def longer_than(self, minutes: float) -> float:
        if len(self.parts) <= 1:
            return sum(float(part.longer_than(np.array([minutes]))[0]) for part in self.parts)
        edges, below = self._cumulative
        at_once = math.prod(part.chances[part.counts == 0].sum() for part in self.parts)
        return float(np.clip(1 - np.interp(minutes, [0, *edges], [at_once, *below], right=1), 0, 1))

    def quantile(self, share: float) -> float:
        edges, below = self._cumulative
        return float(np.interp(share, below, edges))

    @cached_property
    def _cumulative(self) -> tuple[Floats, Floats]:
        mean, sd, _ = self.moments
        reach = mean + 8 * sd + 15 * max(part.mean for part in self.parts)
        edges = (np.arange(GRID_POINTS) + 0.5) * reach / GRID_POINTS
        spectrum = np.prod([np.fft.rfft(part.on_grid(edges), 2 * GRID_POINTS) for part in self.parts], axis=0)
        return edges, np.fft.irfft(spectrum)[:GRID_POINTS].clip(0).cumsum()


def waiting_time(component: Component) -> Distribution:
    """Equation 13 for a single queue. A row of queues is taken to have independent waits."""
    return Distribution([_waits(queue) for queue in component.queues if queue.wait_min and queue.waits])


def has_exact_waiting_time(component: Component) -> bool:
    """At grade the mean and the chance of starting at once are exact; the tail is taken as exponential."""
    return len(component.queues) == 1 and not component.is_at_grade


def running_time(route: Sequence[Component]) -> Distribution:
    """Waiting and service together. The time in a single-server queue is itself exponential."""
    parts = []
    for component in route:
        for queue in component.queues:
            if queue.servers == 1 and not component.is_at_grade:
                parts.append(_always(queue.service_min + queue.wait_min, queue.repeats))
            else:
                parts += [_always(queue.service_min, 1), *waiting_time(component).parts]
    return Distribution(parts)


def has_exact_running_time(route: Sequence[Component]) -> bool:
    """The times in successive queues are independent only if nothing overtakes between the ends."""
    overtaking = any(component.queues[0].servers > 1 for component in route[1:-1])
    is_level = any(component.is_at_grade for component in route)
    return not overtaking and not is_level and len({component.name for component in route}) == len(route)


def _always(mean: float, count: int) -> Part:
    return Part(mean, np.array([float(count)]), np.ones(1))


def _waits(queue: Queue) -> Part:
    """A train waits at a binomial number of the queues, and each such wait is exponential."""
    expected = queue.repeats * queue.waits
    spread = 7 * math.sqrt(expected) + 7
    counts = np.arange(max(0, math.floor(expected - spread)), min(queue.repeats, expected + spread) + 0.5)
    odds = math.log(queue.waits) - math.log1p(-queue.waits)
    logs = counts * odds - gammaln(counts + 1) - gammaln(queue.repeats - counts + 1)
    chances = np.exp(logs - logs.max())
    return Part(queue.wait_min / queue.waits, counts, chances / chances.sum())
