"""Independent runs of the simulation, and what they say together."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knockon._models.papers.junction.simulation.traffic import draw_traffic
from knockon._models.papers.junction.theory.junction import APPROACHES, Junction, OverloadError
from knockon._models.papers.junction.theory.queues import UNSETTLED, Queues
from knockon._models.stats.options import Engine
from knockon._models.stats.replications import Estimate, estimate

# Six means are compared with the chain at once; at 95%, one would often miss by chance.
LEVEL = 0.99
# A run with fewer trains cannot tell a long queue from a growing one.
FEWEST_TRAINS_FOR_OVERLOAD = 1000
# A run starts empty, and a queue of n trains takes about n² trains to build up. The means read several
# percent low once the trains present exceed this share of the square root of the run's trains.
SETTLED_SHARE = 0.1


class Runs(NamedTuple):
    lengths: NDArray[np.float64]
    """Per run, approach and number of trains present, the share of the time."""
    wait_min: NDArray[np.float64]
    """Per run and approach; not a number where no train came."""


def simulate(
    junction: Junction, runs: int, trains: int, rng: np.random.Generator, engine: Engine = "numba"
) -> Queues:
    junction.check_load()
    lengths, wait_min = replicate(junction, runs, trains, rng, engine)
    present = estimate(lengths @ np.arange(lengths.shape[2]), LEVEL)
    # Even at the very limit of stability a queue grows only with the root of the trains.
    if trains >= FEWEST_TRAINS_FOR_OVERLOAD and present.mean.max() > math.sqrt(trains):
        raise OverloadError(
            f"the junction is overloaded, or so nearly that the queue at {APPROACHES[present.mean.argmax()]} "
            f"does not settle in {trains:,} simulated trains: it is unstable below a load of 100% where "
            "waiting trains hold up others. Lower per_hour or occupation_min."
        )
    per_approach = [waits[~np.isnan(waits)] for waits in wait_min.T]
    waits = np.array([estimate(waits if len(waits) else [0, 0], LEVEL) for waits in per_approach]).T
    shares = [np.trim_zeros(shares, "b") for shares in lengths.mean(axis=0)]
    method = "simulation" if present.mean.sum() <= SETTLED_SHARE * math.sqrt(trains) else UNSETTLED
    return Queues(method, shares, waits[0], trains_interval=present, wait_interval=Estimate(*waits))


def replicate(
    junction: Junction, runs: int, trains: int, rng: np.random.Generator, engine: Engine = "numba"
) -> Runs:
    """Each run begins with an empty junction, as the paper's do, and is watched until its last arrival."""
    from knockon._models.papers.junction.simulation.kernel import run_kernel, time_by_length
    from knockon._models.papers.junction.simulation.processes import run_processes

    minutes, wait_min = {}, np.full((runs, 3), np.nan)
    for run in range(runs):
        traffic = draw_traffic(junction, trains, rng)
        start, end = (run_kernel if engine == "numba" else run_processes)(junction, traffic)
        until = traffic.arrival.max()
        for approach in range(3):
            own = slice(*traffic.first[approach : approach + 2])
            minutes[run, approach] = time_by_length(traffic.arrival[own], end[own], until)
            if own.stop > own.start:
                wait_min[run, approach] = (start[own] - traffic.arrival[own]).mean()
    lengths = np.zeros((runs, 3, max(map(len, minutes.values()))))
    for place, spent in minutes.items():
        lengths[place][: len(spent)] = spent / spent.sum()
    return Runs(lengths, wait_min)
