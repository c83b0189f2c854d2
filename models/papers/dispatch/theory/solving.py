"""The policy with the least long-run cost per minute, and the cost of any other."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from knockon._models.errors import ModelError
from knockon._models.papers.dispatch.theory.junction import Floats, Indices
from knockon._models.papers.dispatch.theory.process import Process

TOLERANCE = 1e-10
MOST_SWEEPS = 20_000
MOST_WORK = 5e9
"""Multiplications after which an iteration is given up."""


@dataclass(frozen=True)
class Solution:
    process: Process
    cost_per_min: float
    ranking: Indices
    """By rank and state, the actions from best to worst."""

    @property
    def action(self) -> Indices:
        return np.asarray(self.ranking[0])

    @property
    def policy(self) -> Floats:
        """The chance of each action in each state."""
        return np.eye(len(self.ranking))[:, self.action]


def value_iteration(process: Process) -> Solution:
    cost = np.where(process.allowed, process.cost, np.inf)

    def rates(values: Floats) -> Floats:
        ahead = (process.decisions @ (process.arrivals @ values)).reshape(cost.shape)
        return np.asarray((cost + ahead - values) / process.jump_min)

    cost_per_min, values = _iterate(process, lambda values: rates(values).min(axis=0))
    regret = np.round(rates(values) - cost_per_min, 7)
    # Of equally good actions the lowest track goes, and holding all trains comes last.
    regret[0] += 1e-8
    return Solution(process, cost_per_min, regret.argsort(axis=0, kind="stable"))


def cost_per_min(process: Process, policy: Floats, cost: Floats | None = None) -> float:
    """The long-run cost of a policy, given as the chance of each action in each state."""
    decisions = sparse.hstack([sparse.diags_array(chances) for chances in policy], "csr") @ process.decisions
    mean_cost = (policy * (process.cost if cost is None else cost)).sum(axis=0)
    jump_min = (policy * process.jump_min).sum(axis=0)
    return _iterate(
        process, lambda values: (mean_cost + decisions @ (process.arrivals @ values) - values) / jump_min
    )[0]


def _iterate(process: Process, rates: Callable[[Floats], Floats]) -> tuple[float, Floats]:
    """Sweep until the least and the greatest cost rate over the states meet: the true one lies between.

    Jumps differ in length, so each sweep advances all states by one step that is shorter than any jump.
    This is the time transformation that makes the process a Markov one with the same cost per minute.
    """
    step_min = 0.95 * process.jump_min.min()
    sweeps = min(MOST_SWEEPS, int(MOST_WORK / (process.arrivals.nnz + 5 * process.decisions.nnz)))
    values = np.zeros(process.states.count)
    for _ in range(sweeps):
        rate = rates(values)
        low, high = rate.min(), rate.max()
        if high - low <= TOLERANCE * max(high, 1):
            return float(low + high) / 2, values
        values += step_min * (rate - rate[0])
    raise ModelError(
        f"{process.states.junction.name}: value iteration has not settled after {sweeps:,} sweeps. "
        "Lower capacity or track_speeds, or raise sight_min."
    )


def linear_program(process: Process) -> float:
    """The least cost per minute by another method, as a check on small junctions.

    The unknowns are how often per minute each action is taken in each state.
    """
    from scipy.optimize import linprog

    pairs, count = np.flatnonzero(process.allowed), process.states.count
    leaving = sparse.eye_array(count, format="csr")[pairs % count]
    balance = (leaving - process.decisions[pairs] @ process.arrivals).T
    constraints = sparse.vstack([balance.tocsr()[1:], process.jump_min.ravel()[None, pairs]])
    tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    result = linprog(
        process.cost.ravel()[pairs], A_eq=constraints, b_eq=np.r_[np.zeros(count - 1), 1], options=tolerances
    )
    return float(result.fun) if result.success else np.nan
