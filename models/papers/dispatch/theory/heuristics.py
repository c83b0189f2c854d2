"""Rules of thumb as policies of the decision model, and what each costs there.

A state holds neither a timetable nor the order of arrival. So TAD rules and timetable order exist only in
the simulation, and first come first served takes the train that has braked most for the first to have come.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from knockon._models.papers.dispatch.theory.junction import Floats
from knockon._models.papers.dispatch.theory.solving import Solution, cost_per_min
from knockon._models.papers.dispatch.theory.states import States

SMD = "SMD"
TAD = "TAD"
TIMETABLE = "timetable order"
FIRST_COME = "first come first served"
FASTEST = "fastest first"

MODELLED = "modelled, not validated; train parameters assumed"


def heuristics(states: States) -> dict[str, Floats]:
    speed_kmh = states.of_queues(lambda queue: queue[0].speed_kmh)
    track = np.indices(states.queue.shape)[0]
    return {
        FIRST_COME: _least(states, states.speed),
        FASTEST: _least(states, -speed_kmh, states.speed),
        "slowest first": _least(states, speed_kmh, states.speed),
        "moving first": _least(states, -states.speed),
        "lowest track first": _least(states, track),
    }


def _least(states: States, *keys: np.ndarray) -> Floats:
    """The policy that sends the train with the least keys, drawing lots among equals."""
    best = states.queue > 0
    for key in keys:
        best &= key == np.where(best, key, np.inf).min(axis=0)
    chosen = np.vstack([~best.any(axis=0), best])
    return np.asarray(chosen / chosen.sum(axis=0))


def cost_table(solution: Solution, others: Mapping[str, Floats] = {}) -> pl.DataFrame:
    """Each policy's exact cost in weighted minutes of delay per hour, and its excess over the optimum."""
    process = solution.process
    policies = {SMD: solution.policy, **heuristics(process.states), **others}
    costs = np.round([60 * cost_per_min(process, policy) for policy in policies.values()], 6)
    return pl.DataFrame(
        {"policy": list(policies), "cost_min_per_hour": costs, "excess_min_per_hour": costs - costs[0]}
    ).with_columns(basis=pl.lit(MODELLED))
