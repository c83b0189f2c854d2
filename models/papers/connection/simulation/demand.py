"""Everything random in one replication, drawn beforehand so that all policies meet the same day."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knockon._models.papers.connection.simulation.line import Feeder, Line
from knockon._models.papers.connection.theory.histogram import Histogram


class Arrival(NamedTuple):
    planned_min: float
    delay_min: float
    transferring: float


@dataclass(frozen=True)
class Demand:
    boarding: list[list[float]]
    """Direct passengers, by cycle and leg."""
    arrivals: list[list[Arrival]]
    """By feeder."""


def draw_demand(line: Line, cycles: int, rng: np.random.Generator) -> Demand:
    fewest, most = np.array([leg.boarding for leg in line.legs()]).T
    boarding = rng.uniform(fewest, most, (cycles, len(most)))
    return Demand(boarding.tolist(), [_arrivals(line, feeder, cycles, rng) for feeder in line.feeder])


def draw_delays(histogram: Histogram, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """One delay from each of `size` equally likely slices, shuffled.

    The rare long delays decide the mean, and this gives every replication its fair share of them.
    """
    levels = (rng.permutation(size) + rng.random(size)) / size
    below = np.cumsum([0, *histogram.counts]) / sum(histogram.counts)
    return np.interp(levels, below, histogram.edges_min)


def _arrivals(line: Line, feeder: Feeder, cycles: int, rng: np.random.Generator) -> list[Arrival]:
    departures = [leg.departure_min for leg in line.legs() if leg.stop == feeder.stop]
    met_min = departures[0 if feeder.meets == "outward" else -1]
    planned_min = met_min - feeder.slack_min + line.period_min * np.arange(0, cycles, feeder.every)
    delay_min = draw_delays(feeder.delays, len(planned_min), rng)
    transferring = rng.uniform(*feeder.transferring, len(planned_min))
    return list(map(Arrival, planned_min.tolist(), delay_min.tolist(), transferring.tolist()))
