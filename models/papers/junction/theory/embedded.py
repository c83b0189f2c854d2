"""The paper's embedded chain: trains cross in rounds that start and end together.

It is looked at only when a round ends, so the occupation time may have any shape, fixed included.
A state is the trains waiting at A, B and C, and where A's first train is bound.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse
from scipy.special import gammaln, xlogy

from knockon._models.papers.junction.theory.junction import A, B, C, Junction, NoChainError
from knockon._models.papers.junction.theory.queues import Queues
from knockon._models.papers.junction.theory.stationary import Chances, fixed_point
from knockon._models.papers.junction.theory.strategies import NOBODY, decisions
from knockon._models.papers.junction.theory.times import arrivals_during

# Every state leads to nearly every other, so it costs as much as this many of the continuous chain.
STATE_COST = 4


def solve_embedded(junction: Junction, cutoffs: Sequence[int], most_states: int, residual: float) -> Queues:
    if junction.arrival_cv != 1:
        raise NoChainError("the embedded chain needs Poisson arrivals, that is arrival_cv = 1")
    shape = (2, *(cutoff + 1 for cutoff in cutoffs))
    size = math.prod(shape)
    if size * STATE_COST > most_states:
        raise NoChainError(
            f"the embedded chain would be too large, with {size:,} states for queues of up to "
            f"{max(cutoffs)} trains; the limit is {most_states // STATE_COST:,}"
        )
    begin, serve = _first_arrival(junction, shape), _round(junction, shape)
    padded = [fft.next_fast_len(2 * side - 1, real=True) for side in shape[1:]]
    arrivals = fft.rfftn(_joint_arrivals(junction, shape[1:]), padded)

    def step(chances: Chances) -> Chances:
        left = (chances @ begin @ serve).reshape(shape)
        after = fft.irfftn(fft.rfftn(left, padded) * arrivals, padded)
        for axis in (1, 2, 3):  # Whatever lies beyond a cut-off counts as at it.
            after = np.add.reduceat(after, np.arange(shape[axis]), axis)
        return after.ravel()

    chances = fixed_point(step, size, residual)
    return _over_time(junction, (chances @ begin).reshape(shape), chances.reshape(shape)[:, 0, 0, 0].sum())


def _first_arrival(junction: Junction, shape: tuple[int, ...]) -> sparse.csr_array:
    """An empty junction begins its next round when a train comes."""
    begin = sparse.eye_array(math.prod(shape), format="lil")
    for to_c in (0, 1):
        empty = np.ravel_multi_index((to_c, 0, 0, 0), shape)
        begin[empty, empty] = 0
        for approach in np.flatnonzero(junction.per_min):
            one_train = empty + math.prod(shape[approach + 2 :])
            begin[empty, one_train] = junction.per_min[approach] / sum(junction.per_min)
    return begin.tocsr()


def _round(junction: Junction, shape: tuple[int, ...]) -> sparse.csr_array:
    """Takes away the one or two trains that the strategy starts, and draws the route of A's next."""
    table, size = decisions(junction)[..., 0, 0, 0, :], math.prod(shape)
    serve = sparse.csr_array((size, size))
    for coins in np.ndindex(2, 2):
        to_c, *waiting = np.indices(shape).reshape(4, size)
        trunk_held, merging = np.zeros((2, size), dtype=int)
        for coin in coins:
            lead = np.sign(waiting[B] - waiting[C]) + 1
            route = to_c * (trunk_held + waiting[A] > 0)
            starts = table[trunk_held, merging, route, *np.sign(waiting), lead, coin]
            waiting = [trains - (starts == approach) for approach, trains in enumerate(waiting)]
            trunk_held |= starts == A
            merging = np.where((starts != NOBODY) & (starts != A), starts, merging)
        for drawn, share in enumerate((junction.share_to_b, 1 - junction.share_to_b)):
            targets = np.ravel_multi_index((np.where(trunk_held, drawn, to_c), *waiting), shape)
            serve += sparse.csr_array((np.full(size, share / 4), (np.arange(size), targets)), (size, size))
    return serve


def _joint_arrivals(junction: Junction, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """The chances of so many trains from A, B and C in one round. A long round brings more from all three."""
    counts = np.indices(shape)
    total, shares = counts.sum(axis=0), np.array(junction.per_min) / sum(junction.per_min)
    per_approach = xlogy(counts, shares[:, None, None, None]) - gammaln(counts + 1)
    split = gammaln(total + 1) + per_approach.sum(axis=0)
    chances = arrivals_during(junction.shape, sum(junction.loads), junction.occupation_cv, sum(shape))
    joint = chances[total] * np.exp(split)
    return joint / joint.sum()


def _over_time(junction: Junction, at_start: NDArray[np.float64], empty: float) -> Queues:
    """From the law at the start of a round to shares of the time, with the idle time between rounds."""
    minutes, idle_min = junction.occupation_min[A], empty / sum(junction.per_min)
    lengths, wait_min = [], np.zeros(3)
    for approach, rate in enumerate(junction.per_min):
        present = at_start.sum(axis=tuple(axis for axis in range(4) if axis != approach + 1))
        if rate:
            arrivals = arrivals_during(junction.shape, rate * minutes, junction.occupation_cv, len(present))
            minutes_after = (1 - arrivals.cumsum()).clip(0) / rate  # spent with so many newcomers
            present = np.convolve(present, minutes_after)[: len(present)]
            present[0] += idle_min
            present /= minutes + idle_min
            present[-1] += max(1 - present.sum(), 0)
            wait_min[approach] = max(float(present @ np.arange(len(present))) / rate - minutes, 0)
        lengths.append(present)
    return Queues("embedded chain", lengths, wait_min, states=at_start.size)
