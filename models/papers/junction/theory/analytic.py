"""The analytic solution: the right chain, with queues cut off no sooner than a tolerance allows."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from knockon._models.papers.junction.theory.chain import solve_chain
from knockon._models.papers.junction.theory.embedded import solve_embedded
from knockon._models.papers.junction.theory.junction import A, B, C, Junction, NoChainError
from knockon._models.papers.junction.theory.queues import Queues
from knockon._models.papers.junction.theory.strategies import STRATEGIES

TOLERANCE = 1e-6
MOST_STATES = 300_000
SHORTEST_CUTOFF = 4
MOST_ATTEMPTS = 6
# The least and the most by which the balance equations may be off. A coarse tolerance needs fewer sweeps.
RESIDUALS = (1e-11, 1e-8)


def analyse(junction: Junction, tolerance: float = TOLERANCE, most_states: int = MOST_STATES) -> Queues:
    """No approach spends more than `tolerance` of the time at its cut-off."""
    junction.check_load()
    if not STRATEGIES[junction.strategy].has_chain:
        raise NoChainError(f"the strategy {junction.strategy} has no chain")
    a, b, c = junction.per_min
    if junction.at_grade or junction.synchronous or not (a and b + c):
        return _within_tolerance(junction, tolerance, most_states)
    # With a fly-over the trunk and the merge are independent, so two small chains replace one large one.
    trunk, merge = (
        _within_tolerance(replace(junction, per_min=rates), tolerance, most_states)
        for rates in ((a, 0, 0), (0, b, c))
    )
    states = (trunk.states or 0) + (merge.states or 0)
    return Queues("chain", [trunk.lengths[A], *merge.lengths[B:]], trunk.wait_min + merge.wait_min, states)


def _within_tolerance(junction: Junction, tolerance: float, most_states: int) -> Queues:
    solve = solve_embedded if junction.synchronous else solve_chain
    cutoffs = [_first_cutoff(junction, approach, tolerance) for approach in (A, B, C)]
    residual = float(np.clip(10 * tolerance**2, *RESIDUALS))
    for _ in range(MOST_ATTEMPTS):
        queues = solve(junction, cutoffs, most_states, residual)
        if max(queues.boundary_mass) <= tolerance:
            return queues
        cutoffs = [_next_cutoff(shares, tolerance) for shares in queues.lengths]
    raise NoChainError(f"queues of {max(cutoffs)} trains still do not bring the chain within its tolerance")


def _first_cutoff(junction: Junction, approach: int, tolerance: float) -> int:
    """Treats the approach as a single queue, served in the time that conflicting trains leave free."""
    a, b, c = loads = junction.loads
    if not loads[approach]:
        return 0
    crossing = (1 - junction.share_to_b) * junction.at_grade
    load = loads[approach] / (1 - (b * crossing, max(c, a * crossing), b)[approach])
    spread = load * max((junction.arrival_cv**2 + junction.occupation_cv**2) / 2, 0.5)
    decay = min(spread / (1 - min(load, 1) + spread), 0.9)
    return max(math.ceil(math.log(tolerance) / math.log(decay)) + 1, SHORTEST_CUTOFF)


def _next_cutoff(shares: NDArray[np.float64], tolerance: float) -> int:
    """Extrapolates the tail down to the tolerance, at most to four times the present cut-off."""
    cutoff = len(shares) - 1
    if not cutoff or shares[-1] <= tolerance:
        return cutoff
    if not 0 < shares[-2] < shares[-3]:
        return 4 * cutoff
    more = math.log(tolerance / shares[-1]) / math.log(shares[-2] / shares[-3])
    return min(cutoff + math.ceil(1.2 * more) + 1, 4 * cutoff)
