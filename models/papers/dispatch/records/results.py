"""What the nightly flow says about one merge."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from knockon._models.delays.laws import DelayLaws
from knockon._models.papers.dispatch.options import Options
from knockon._models.papers.dispatch.records.fitting import Fitted
from knockon._models.papers.dispatch.simulation.comparison import compare_policies
from knockon._models.papers.dispatch.simulation.processes import Run, Visit
from knockon._models.papers.dispatch.simulation.tad import TadRule
from knockon._models.papers.dispatch.theory.heuristics import MODELLED, cost_table
from knockon._models.papers.dispatch.theory.rules import rule_table

FEWEST_DAYS = 5
"""Each simulated day is one replication, and fewer give no useful interval."""


def merge_tables(
    fitted: Fitted, laws: DelayLaws, options: Options, rng: np.random.Generator
) -> dict[str, pl.DataFrame]:
    tables = {
        "results.dispatch_streams": _streams(fitted),
        "results.dispatch_rules": rule_table(fitted.solution).with_columns(basis=pl.lit(MODELLED)),
        "results.dispatch_costs": cost_table(fitted.solution),
    }
    if fitted.trains["delay_s"].count():
        point, limit = fitted.junction.name, options.tad_limit_min
        rules = [TadRule(point=point, train=kind.name, to_min=limit) for kind in fitted.junction.types]
        days = _days(fitted, laws, options.simulated_trains, rng)
        tables["results.dispatch_policies"] = compare_policies([fitted.solution], rules, days)
    place = {"station": pl.lit(fitted.merge.station), "to_station": pl.lit(fitted.merge.to_station)}
    return {name: table.with_columns(**place) for name, table in tables.items()}


def _streams(fitted: Fitted) -> pl.DataFrame:
    rows = []
    for track, rates in enumerate(fitted.junction.tracks):
        for kind in sorted(rates, key=lambda kind: -kind.speed_kmh):
            categories = [category for category, own in fitted.types.items() if own == kind]
            trains = fitted.trains.filter(pl.col("category").is_in(categories), track=track)
            rows.append(
                {
                    "track": track + 1,
                    "from_station": fitted.merge.origins[track],
                    "end_station": fitted.merge.end_station,
                    "train_type": kind.name,
                    "categories": ", ".join(trains["category"].unique().sort()),
                    "trains": trains.height,
                    "per_hour": rates[kind],
                    "running_s": 60 * fitted.junction.running_min(kind),
                    "assumed_speed_kmh": round(kind.speed_kmh, 1),
                    "mean_delay_s": trains["delay_s"].mean(),
                }
            )
    return pl.DataFrame(rows, schema_overrides={"mean_delay_s": pl.Float64()})


def _days(fitted: Fitted, laws: DelayLaws, trains: int, rng: np.random.Generator) -> Iterator[list[Run]]:
    """Timetables of days drawn from the record, each with delays drawn from the lines' laws."""
    junction, recorded = fitted.junction, fitted.trains
    days = recorded.partition_by("service_date", maintain_order=True)
    count = max(FEWEST_DAYS, math.ceil(trains * len(days) / recorded.height))
    for number in rng.integers(len(days), size=count):
        day, runs = days[number], []
        delays_min = laws.quantile(day["law"].to_numpy(), rng.random(day.height)) / 60
        planned_min = (day["planned"] - day["planned"][0]) / 60
        for track, category, minute, delay_min in zip(
            day["track"], day["category"], planned_min, delays_min.tolist(), strict=True
        ):
            kind, visit = fitted.types[category], Visit(junction.name, track, minute)
            end_min = minute + junction.running_min(kind)
            runs.append(Run(frozenset([kind.name]), kind, [visit], end_min, delay_min))
        yield runs
