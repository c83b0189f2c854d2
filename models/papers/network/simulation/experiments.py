"""Replications of the simulation, and what each of the paper's assumptions costs."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from pydantic import Field

from knockon._models.errors import ModelError
from knockon._models.papers.network.simulation.processes import Replication, Variant
from knockon._models.papers.network.theory.layout import Network
from knockon._models.papers.network.theory.product_form import Components
from knockon._models.papers.network.theory.traffic import Stream
from knockon._models.stats.options import Replicated, Replications
from knockon._models.stats.replications import estimate

SIMULATED = dict.fromkeys(["simulated_min", "simulated_low_min", "simulated_high_min"], pl.Float64())
# Above this load, queues settle so slowly that a run of the default length reads too low.
HEAVY_LOAD = 0.9


class Simulation(Replicated):
    trains: int = Field(default=2000, ge=100, le=1_000_000)
    """Trains measured in each replication, after a warm-up."""
    replications: Replications = Field(default=10, le=1000)


def simulate_waits(
    network: Network,
    components: Components,
    traffic: Sequence[Stream],
    variant: Variant,
    size: Simulation,
    rng: np.random.Generator,
) -> pl.DataFrame:
    """Mean waits with intervals, by `level` (component, class or network) and `name`."""
    means: dict[tuple[str, str], list[float]] = defaultdict(list)
    for _ in range(size.replications):
        waits = Replication(network, components, traffic, variant, rng).run(size.trains)
        samples = defaultdict(list)
        for stream, trains in zip(traffic, waits, strict=True):
            for name, column in zip(stream.route, trains.T, strict=True):
                samples["component", name].append(column)
            if stream.name:
                samples["class", stream.name].append(trains.sum(axis=1))
                samples["network", ""].append(trains.sum(axis=1))
        for key, parts in samples.items():
            if len(sample := np.concatenate(parts)):
                means[key].append(sample.mean())
    rows = [(*key, *map(float, estimate(values))) for key, values in means.items()]
    schema = {"level": pl.String(), "name": pl.String(), **SIMULATED}
    return pl.DataFrame(rows, schema, orient="row").fill_nan(None).with_columns(pl.col(*SIMULATED).clip(0))


def variants(network: Network, components: Components, traffic: Sequence[Stream]) -> dict[str, Variant]:
    """The paper's assumptions, then without each that matters here, then without them all."""
    variations = [q.cv for c in components.values() for q in c.queues] + [stream.cv for stream in traffic]
    matters = {
        "general_times": any(cv != 1 for cv in variations),
        "fixed_platforms": any(station.tracks > 1 for station in network.stations),
        "real_crossings": any(component.is_at_grade for component in components.values()),
    }
    dropped = {name.replace("_", " "): Variant(**{name: True}) for name in matters if matters[name]}
    return {"as assumed": Variant(), **dropped} | (
        {"all together": Variant(**matters)} if len(dropped) > 1 else {}
    )


def assumption_tables(
    network: Network,
    components: Components,
    traffic: Sequence[Stream],
    analytic: dict[str, pl.DataFrame],
    size: Simulation,
    rng: np.random.Generator,
) -> dict[str, pl.DataFrame]:
    """The simulated waits of every variant, beside those of the analytic `components` and `classes`."""
    heavy = ", ".join(c.name for c in components.values() if c.rate and c.load > HEAVY_LOAD)
    caution = f"nearly overloaded, so a short run reads too low: {heavy}" if heavy else None
    models = ["wait_min", "corrected_wait_min"]
    per_train = (pl.col(models) * pl.col("per_hour")).sum() / pl.col("per_hour").sum()
    expected: dict[str, Any] = analytic["classes"].select(per_train).fill_nan(None).row(0, named=True)

    runs, summary = [], []
    for name, variant in variants(network, components, traffic).items():
        try:
            waits = simulate_waits(network, components, traffic, variant, size, rng)
        except ModelError as error:
            if not variant.fixed_platforms:
                raise
            summary.append({"variant": name, **expected, "note": str(error)})
            continue
        runs.append(waits.with_columns(variant=pl.lit(name)))
        whole = next(waits.filter(level="network").select(*SIMULATED).iter_rows(named=True), {})
        summary.append({"variant": name, **expected, **whole, "note": caution})

    def beside(table: str, level: str) -> pl.DataFrame:
        simulated = pl.concat(runs).filter(level=level).rename({"name": level})
        joined = analytic[table].join(simulated, on=level, maintain_order="left_right")
        return joined.select(level, "variant", *models, *SIMULATED)

    schema = {"variant": pl.String(), **dict.fromkeys(models, pl.Float64()), **SIMULATED, "note": pl.String()}
    return {
        "simulated_components": beside("components", "component"),
        "simulated_classes": beside("classes", "class"),
        "assumptions": pl.DataFrame(summary, schema),
    }
