"""`kind = "network"`"""

from typing import Self

import numpy as np
import polars as pl
from pydantic import Field, NonNegativeFloat, model_validator

from knockon._models.papers.network import answers
from knockon._models.papers.network.simulation.experiments import Simulation, assumption_tables
from knockon._models.papers.network.theory.layout import Network
from knockon._models.papers.network.theory.practice import Practice, practice_tables
from knockon._models.papers.network.theory.product_form import require_stable, solve_components
from knockon._models.papers.network.theory.sweeps import Sweep, sweep_tables
from knockon._models.papers.network.theory.traffic import streams
from knockon._models.papers.network.theory.variability import corrected_waits


class Scenario(Network):
    longer_than_min: list[NonNegativeFloat] = Field([0, 3], min_length=1)
    """The waits whose chance of being exceeded is wanted."""
    sweep: Sweep | None = None
    """Solve again with more or less traffic, or with other occupation times."""
    practice: list[Practice] = []
    """Waits known from practice, to set the model beside."""
    simulation: Simulation = Simulation()
    """The size of `--simulate`."""

    @model_validator(mode="after")
    def _sweeps_what_exists(self) -> Self:
        if self.sweep:
            names = [track.name for track in self.tracks]
            names += [name for junction in self.junctions for name in (junction.name, *junction.routes)]
            if (name := self.sweep.component) and name not in names:
                raise ValueError(f"sweep.component: no station, section or junction is {name!r}")
            if unknown := set(self.sweep.classes) - {train.name for train in self.classes}:
                raise ValueError(f"sweep.classes: there is no class {min(unknown)!r}")
        return self


def solve(scenario: Scenario, simulate: bool, rng: np.random.Generator) -> dict[str, pl.DataFrame]:
    traffic = streams(scenario)
    classes = traffic[: len(scenario.classes)]
    components = solve_components(scenario, traffic)
    require_stable(components)
    corrected = corrected_waits(components, traffic)
    waits = answers.component_table(components, corrected)
    accumulated = answers.accumulated_table(classes, waits)
    ends = pl.col("stage") == pl.col("stage").max().over("class")
    tables = {
        "components": waits,
        "classes": answers.class_table(classes, components, corrected),
        "accumulated": accumulated.filter((pl.col("kind") != "section") | ends),
        "long_waits": answers.long_wait_table(components, scenario.longer_than_min),
        "running_times": answers.running_time_table(classes, components),
        "bottlenecks": answers.bottleneck_table(waits),
    }
    if scenario.sweep:
        tables |= sweep_tables(scenario, scenario.sweep)
    if scenario.practice:
        tables |= practice_tables(scenario, scenario.practice, accumulated)
    if simulate:
        tables |= assumption_tables(scenario, components, traffic, tables, scenario.simulation, rng)
    return tables
