"""The five policies on common random numbers."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from knockon._models.papers.dispatch.simulation import policies
from knockon._models.papers.dispatch.simulation.processes import Policy, Run, simulate
from knockon._models.papers.dispatch.simulation.tad import TadRule, tad
from knockon._models.papers.dispatch.theory.heuristics import (
    FASTEST,
    FIRST_COME,
    MODELLED,
    SMD,
    TAD,
    TIMETABLE,
)
from knockon._models.papers.dispatch.theory.junction import Floats
from knockon._models.papers.dispatch.theory.solving import Solution
from knockon._models.records.calls import PUNCTUAL_S
from knockon._models.stats.replications import estimate, per_train

ALL = "all"


def all_policies(solutions: Sequence[Solution], rules: Sequence[TadRule]) -> dict[str, dict[str, Policy]]:
    """Each policy for each point. Without any rule, TAD would be first come first served, and is left out."""
    points = {solution.process.states.junction.name: solution for solution in solutions}
    own_rules = {name: [rule for rule in rules if rule.point == name] for name in points}
    return {
        SMD: {name: policies.smd(solution) for name, solution in points.items()},
        **({TAD: {name: tad(own) for name, own in own_rules.items()}} if rules else {}),
        TIMETABLE: dict.fromkeys(points, policies.timetable_order),
        FIRST_COME: dict.fromkeys(points, policies.first_come),
        FASTEST: dict.fromkeys(points, policies.fastest_first),
    }


def compare_policies(
    solutions: Sequence[Solution], rules: Sequence[TadRule], replications: Iterable[Sequence[Run]]
) -> pl.DataFrame:
    """Delay and punctuality by policy and train type, and the paired gain over first come first served."""
    junctions = [solution.process.states.junction for solution in solutions]
    types = [ALL, *dict.fromkeys(kind.name for junction in junctions for kind in junction.types)]
    compared = all_policies(solutions, rules)
    counts, delays, punctual = [], [], []
    for runs in replications:
        member = np.array([[name in (ALL, run.kind.name) for name in types] for run in runs], float)
        member = member.reshape(len(runs), len(types))
        delay_min = np.array([simulate(junctions, chosen, runs) for chosen in compared.values()])
        counts.append(member.sum(axis=0))
        delays.append(delay_min @ member)
        punctual.append((delay_min < PUNCTUAL_S / 60 - 1e-9) @ member)

    trains, delay = np.array(counts)[:, None], np.array(delays)
    gain = delay[:, [list(compared).index(FIRST_COME)]] - delay
    table = pl.DataFrame(
        {
            "policy": np.repeat(list(compared), len(types)),
            "train_type": types * len(compared),
            "trains": np.tile(trains.sum(axis=0)[0], len(compared)).astype(int),
            **_mean_columns(delay, trains, "mean_delay", "min"),
            **_mean_columns(np.array(punctual), trains, "punctual_3min", "share"),
            **_mean_columns(gain, trains, "gain", "min"),
        }
    )
    return table.filter(pl.col("trains") > 0).with_columns(
        pl.col("mean_delay_low_min").clip(0), pl.col("^punctual.*$").clip(0, 1), basis=pl.lit(MODELLED)
    )


def _mean_columns(totals: Floats, trains: Floats, name: str, unit: str) -> Mapping[str, Floats]:
    found = estimate(per_train(totals, trains))
    columns = (f"{name}_{unit}", f"{name}_low_{unit}", f"{name}_high_{unit}")
    return {column: np.round(values.ravel(), 9) + 0 for column, values in zip(columns, found, strict=True)}
