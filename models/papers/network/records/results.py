"""A corridor's solved network as the `results` tables."""

from dataclasses import asdict

import numpy as np
import polars as pl

from knockon._models.papers.network.answers import bottleneck_table, component_table
from knockon._models.papers.network.records.assembly import CorridorModel
from knockon._models.papers.network.simulation.experiments import SIMULATED, Simulation, simulate_waits
from knockon._models.papers.network.simulation.processes import Variant
from knockon._models.papers.network.theory.distributions import waiting_time
from knockon._models.papers.network.theory.product_form import overloaded
from knockon._models.papers.network.theory.queues import is_overloaded

LONG_WAIT_MIN = 3
REPLICATIONS = 5


def result_tables(model: CorridorModel, trains: int, rng: np.random.Generator) -> dict[str, pl.DataFrame]:
    """An overloaded corridor shows its inputs and loads, and the waits of its other components."""
    route = {part.component: model.components[part.component] for part in model.measured}
    waits = component_table(route, model.corrected)
    long_waits = [
        None if is_overloaded(part.load) else waiting_time(part).longer_than(LONG_WAIT_MIN)
        for part in route.values()
    ]
    components = _inputs(model).hstack(waits.select("load", "wait_min", "corrected_wait_min"))
    components = components.with_columns(long_wait_share=pl.Series(long_waits, dtype=pl.Float64))
    tables = {"results.network_bottlenecks": bottleneck_table(waits)}
    if overloaded(model.components):
        components = components.with_columns(pl.lit(None, pl.Float64).alias(name) for name in SIMULATED)
    else:
        size = Simulation(trains=trains, replications=REPLICATIONS)
        variant = Variant(general_times=True, real_crossings=True)
        simulated = simulate_waits(model.network, model.components, model.traffic, variant, size, rng)
        simulated = simulated.filter(level="component").select(*SIMULATED, component="name")
        components = components.join(simulated, on="component", how="left", maintain_order="left")
        tables["results.network_stations"] = model.profile()
    tables["results.network_components"] = components
    finite = pl.col(pl.Float64).replace(np.inf, None)
    return {name: table.with_columns(finite) for name, table in tables.items()}


def _inputs(model: CorridorModel) -> pl.DataFrame:
    rows = [asdict(part) | {"assumed": ", ".join(part.assumed) or None} for part in model.measured]
    is_section = pl.col("kind") == "section"
    of_sections = pl.col("headway_s", "exit_headway_s", "free_running_s", "free_running_sd_s")
    return (
        pl.DataFrame(rows, infer_schema_length=None)
        .with_columns(
            pl.when(is_section).then(of_sections.cast(pl.Float64)),
            pl.when(~is_section).then(pl.col("occupation_s").cast(pl.Float64)),
        )
        .with_row_index("stage", 1)
    )
