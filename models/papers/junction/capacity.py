"""Capacity: the most trains an hour, in the present mix, at which no approach breaks a limit."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.special import expit, logit

from knockon._models.papers.junction.solver import Solver
from knockon._models.papers.junction.theory.junction import APPROACHES, LAYOUTS, Junction, OverloadError

Measure = Literal["wait_min", "queue"]

PRECISION = 1e-3  # The search stops within this share of the limit.
MOST_STEPS = 25


def capacities(junction: Junction, measure: Measure, limit: float, solver: Solver) -> list[dict[str, Any]]:
    """A row per layout, with what it gains over a junction at grade."""
    rows = [capacity(replace(junction, layout=layout), measure, limit, solver) for layout in LAYOUTS]
    return [row | {"gain_per_hour": row["capacity_per_hour"] - rows[0]["capacity_per_hour"]} for row in rows]


def capacity(junction: Junction, measure: Measure, limit: float, solver: Solver) -> dict[str, Any]:
    """The search runs over the log odds of the bottleneck's load, in which log waits are nearly straight."""
    saturated = junction.scaled(1 / junction.bottleneck[0])
    low, high = -12.0, 7.0  # Loads of 0.0006% and 99.9%.
    odds, slope, previous = _first_guess(junction, measure, limit), 1.0, None
    binding, method = None, None
    for _ in range(MOST_STEPS):
        odds = odds if low < odds < high else (low + high) / 2
        trial = saturated.scaled(expit(odds))
        try:
            queues = solver.solve(trial)
        except OverloadError:
            high = odds
            continue
        if queues.no_chain:  # Changing back and forth between methods would make the curve jump.
            solver = replace(solver, most_states=0)
        values = queues.wait_min * (trial.per_min if measure == "queue" else 1)
        binding, method = APPROACHES[values.argmax()], queues.method
        excess = math.log(max(values.max(), 1e-12 * limit) / limit)
        low, high = (low, odds) if excess > 0 else (odds, high)
        if abs(excess) < PRECISION or high - low < PRECISION:
            break
        if previous:
            slope = max((excess - previous[1]) / (odds - previous[0]), 0.5)
        previous, odds = (odds, excess), odds - excess / slope
    else:
        odds = low
    per_hour = 60 * sum(saturated.per_min) * float(expit(odds))
    return {
        "layout": junction.layout,
        "limit_on": measure,
        "limit_value": float(limit),
        "capacity_per_hour": per_hour,
        "used_share": 60 * sum(junction.per_min) / per_hour,
        "binding_approach": binding,
        "method": method,
    }


def _first_guess(junction: Junction, measure: Measure, limit: float) -> float:
    """A little under the capacity of a single queue: light traffic is quicker to solve than heavy."""
    spread = max(junction.arrival_cv**2 + junction.occupation_cv**2, 1) / 2
    odds = limit / spread / (max(junction.occupation_min) if measure == "wait_min" else 1)
    return float(np.clip(math.log(odds) - 0.5, logit(0.001), 0))
