"""One way to ask for a junction's queues, whether or not a chain can give them."""

from dataclasses import dataclass, replace

import numpy as np

from knockon._models.papers.junction.simulation.runs import simulate
from knockon._models.papers.junction.theory.analytic import MOST_STATES, TOLERANCE, analyse
from knockon._models.papers.junction.theory.junction import Junction, NoChainError
from knockon._models.papers.junction.theory.queues import Queues
from knockon._models.stats.options import Engine


@dataclass(frozen=True)
class Solver:
    seed: int
    """Every simulation starts from it, so that variants differ by their design and not by chance."""
    tolerance: float = TOLERANCE
    most_states: int = MOST_STATES
    runs: int = 20
    trains: int = 100_000
    engine: Engine = "numba"

    def solve(self, junction: Junction) -> Queues:
        """By the chain, or else by simulation with the reason why."""
        try:
            return analyse(junction, self.tolerance, self.most_states)
        except NoChainError as error:
            return replace(self.simulate(junction), no_chain=str(error))

    def simulate(self, junction: Junction) -> Queues:
        return simulate(junction, self.runs, self.trains, np.random.default_rng(self.seed), self.engine)

    def quick(self) -> "Solver":
        """For comparisons and searches, which solve many variants and need fewer digits."""
        return Solver(self.seed, max(self.tolerance, 1e-5), min(self.most_states, 50_000), runs=10)
