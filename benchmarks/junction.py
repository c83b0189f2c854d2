"""The paper's junction: its full simulation, its chain, and the kernel against SimPy and Ciw."""

from dataclasses import replace

import ciw
import numpy as np

from benchmarks.measure import Row, timed
from knockon._models.papers.junction.simulation.runs import replicate, simulate
from knockon._models.papers.junction.theory.analytic import analyse
from knockon._models.papers.junction.theory.junction import Junction
from knockon._models.stats.options import Engine

PAPER = Junction("at-grade", per_min=(0.2, 0.1, 0.1), occupation_min=(1, 1, 1))
PLAIN_QUEUE = replace(PAPER, per_min=(0.4, 0, 0))
TRAINS = 100_000


def measure() -> list[Row]:
    rng = np.random.default_rng(0)

    def one_run(junction: Junction, engine: Engine, repeats: int) -> float:
        """Drawing the trains and counting the queues included."""
        return timed(lambda: replicate(junction, 1, TRAINS, rng, engine), repeats)

    kernel, simpy = one_run(PAPER, "numba", 20), one_run(PAPER, "simpy", 1)
    plain, other = one_run(PLAIN_QUEUE, "numba", 20), timed(_ciw_queue)
    full = timed(lambda: simulate(PAPER, 100, TRAINS, rng))
    chain = timed(lambda: analyse(replace(PAPER, occupation_cv=1.25)), 3)
    return [
        Row("junction: 100 runs of 100,000 trains", full, "under 5 s", full < 5, "the paper", 6676),
        Row("junction: chain at variation 1.25", chain, "under 0.3 s", chain < 0.3, "the paper", 0.067),
        Row(
            "junction: 100,000 trains, kernel",
            kernel,
            "200 times SimPy",
            simpy > 200 * kernel,
            "SimPy",
            simpy,
        ),
        Row("plain queue: 100,000 trains, kernel", plain, "200 times Ciw", other > 200 * plain, "Ciw", other),
    ]


def _ciw_queue() -> None:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.4)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[1],
    )
    ciw.seed(0)
    ciw.Simulation(network).simulate_until_max_customers(TRAINS)
