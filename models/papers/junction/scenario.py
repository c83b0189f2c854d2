"""A junction scenario file, and its answer."""

from typing import Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, field_validator, model_validator

from knockon._models.inputs import Input
from knockon._models.papers.junction.answers import answer
from knockon._models.papers.junction.options import Limit, Minutes, PerHour, Variation
from knockon._models.papers.junction.simulation.convergence import running_times, scatter
from knockon._models.papers.junction.solver import Solver
from knockon._models.papers.junction.theory.analytic import MOST_STATES, TOLERANCE
from knockon._models.papers.junction.theory.junction import APPROACHES, Junction, Layout, Shape
from knockon._models.papers.junction.theory.strategies import STRATEGIES
from knockon._models.stats.options import Engine, Replicated

MOST_TRAINS = {"numba": 200_000_000, "simpy": 2_000_000}


class Simulation(Replicated):
    engine: Engine = "numba"
    """`numba` (also written `kernel`), or the far slower `simpy`. Both give the same result."""
    trains: int = Field(default=100_000, ge=10, le=10_000_000)
    """Trains in each run."""
    convergence: bool = False
    """With `--simulate`, also repeat the paper's convergence study."""

    @model_validator(mode="after")
    def _ends_soon(self) -> Self:
        if self.replications * self.trains > (most := MOST_TRAINS[self.engine]):
            raise ValueError(f"runs times trains may be {most:,} at most with this engine")
        return self


class Scenario(Input):
    layout: Layout = "at-grade"
    """`at-grade` or `grade-separated`."""
    per_hour: PerHour
    """Trains that come from A, B and C."""
    share_to_b: float = Field(0.5, ge=0, le=1)
    """The share of A's trains that are bound for B."""
    occupation_min: Minutes
    """Mean time for which a train holds its route."""
    approach_occupation_min: dict[Literal["A", "B", "C"], Minutes] = {}
    """Another mean for the trains from some approaches, as in `{ C = 2.5 }`."""
    occupation_cv: Variation = 1
    """Its standard deviation over its mean: 0 is fixed, 1 as variable as the exponential."""
    occupation_shape: Shape = "cox"
    """`cox`, `gamma` or `normal` (cut off at zero). The continuous chain always uses Cox."""
    arrival_cv: Variation = 1
    """Variation of the Cox intervals between an approach's trains; 1 is Poisson."""
    service: Literal["independent", "synchronous"] = "independent"
    """`synchronous` trains cross in rounds that start and end together, as in the embedded chain."""
    strategy: str = "default"
    """`default`, `appendix-a`, `priority`, `fcfs` or `appendix-b`. The last two are only simulated."""
    priority: list[Literal["A", "B", "C"]] = ["A", "B", "C"]
    """The order of the approaches under the strategy `priority`."""
    limit: Limit = Limit()
    """The limit at which capacity is measured."""
    tolerance: float = Field(TOLERANCE, ge=1e-10, le=0.01)
    """The greatest share of the time that a queue may spend at the chain's cut-off."""
    most_states: int = Field(MOST_STATES, ge=0, le=3_000_000)
    """A chain that needs more states is replaced by the simulation."""
    simulation: Simulation = Simulation()
    """The size and engine of the simulation."""

    @field_validator("per_hour")
    @classmethod
    def _has_trains(cls, per_hour: PerHour) -> PerHour:
        if not any(per_hour.per_min):
            raise ValueError("at least one of A, B and C must have trains")
        return per_hour

    @field_validator("strategy")
    @classmethod
    def _is_known(cls, strategy: str) -> str:
        if strategy not in STRATEGIES:
            raise ValueError(f"must be one of {', '.join(STRATEGIES)}")
        return strategy

    @field_validator("priority")
    @classmethod
    def _is_an_order(cls, priority: list[str]) -> list[str]:
        if sorted(priority) != list(APPROACHES):
            raise ValueError("must name each of A, B and C once")
        return priority

    @model_validator(mode="after")
    def _has_one_round(self) -> Self:
        if self.service == "synchronous" and self.approach_occupation_min:
            raise ValueError("approach_occupation_min: synchronous trains all take the same time")
        return self

    def junction(self) -> Junction:
        minutes = dict.fromkeys(APPROACHES, self.occupation_min) | self.approach_occupation_min
        return Junction(
            self.layout,
            self.per_hour.per_min,
            tuple(minutes.values()),
            self.occupation_cv,
            self.share_to_b,
            self.arrival_cv,
            self.occupation_shape,
            self.strategy,
            tuple(map(APPROACHES.index, self.priority)),
            self.service == "synchronous",
        )


def solve(scenario: Scenario, simulate: bool, rng: np.random.Generator) -> dict[str, pl.DataFrame]:
    junction, size = scenario.junction(), scenario.simulation
    limits = scenario.tolerance, scenario.most_states
    solver = Solver(int(rng.integers(2**63)), *limits, size.replications, size.trains, size.engine)
    tables = answer(junction, solver, scenario.limit, simulate)
    if simulate and size.convergence:
        tables |= {"convergence": scatter(junction, rng), "running_times": running_times(junction, rng)}
    return tables
