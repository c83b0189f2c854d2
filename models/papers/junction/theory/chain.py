"""The continuous-time chain, with Cox occupation times and Cox intervals between arrivals.

A state is a point of a grid. An event moves it to another point, where trains may be able to
start; they do so at once. Both steps are sparse matrices, and their product is the generator.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from knockon._models.papers.junction.theory.cox import fit_cox
from knockon._models.papers.junction.theory.junction import A, B, C, Junction, NoChainError
from knockon._models.papers.junction.theory.queues import Queues
from knockon._models.papers.junction.theory.stationary import stationary, stationary_by_factors
from knockon._models.papers.junction.theory.strategies import NOBODY, STRATEGIES, decisions

# The grid's axes after the trains present from A, B and C: where A's first train is bound, the phase
# of its crossing (0 for none), the same for the merge with B's phases before C's, and the phase of
# each approach's interval.
TO_C, TRUNK, MERGE, INTERVAL = 3, 4, 5, 6

# With more states than this per combination of queue lengths, factorising is slower than iterating.
MOST_PER_LENGTHS = 12

Points = NDArray[np.int64]
Move = tuple[Points, Any]
"""For each state, the point that an event leads to and its rate."""


def solve_chain(junction: Junction, cutoffs: Sequence[int], most_states: int, residual: float) -> Queues:
    """The long-run queues if an approach holds no more trains than its cut-off."""
    grid = _Grid(junction, cutoffs, most_states)
    is_flat = not all(cutoffs) and len(grid.states) <= MOST_PER_LENGTHS * math.prod(grid.shape[:3])
    chances = stationary_by_factors(grid.generator()) if is_flat else stationary(grid.generator(), residual)
    at = grid.coordinates(grid.states)
    lengths = [np.bincount(at[i], chances, cutoffs[i] + 1).astype(float) for i in (A, B, C)]
    waiting = np.array([chances @ trains for trains in grid.waiting(at)])
    rates = np.array(junction.per_min)
    return Queues("chain", lengths, waiting / np.where(rates > 0, rates, np.inf), states=len(chances))


class _Grid:
    def __init__(self, junction: Junction, cutoffs: Sequence[int], most_states: int) -> None:
        self.junction = junction
        self.displaces = STRATEGIES[junction.strategy].displaces
        self.crossings = [
            fit_cox(minutes, junction.occupation_cv, 1 + self.displaces)
            for minutes in junction.occupation_min
        ]
        self.intervals = [
            fit_cox(1 / rate, junction.arrival_cv) if rate else None for rate in junction.per_min
        ]
        self.phases = phases = self.crossings[A].phases
        self.shape = (
            *(cutoff + 1 for cutoff in cutoffs),
            2,
            phases + 1 if cutoffs[A] else 1,
            2 * phases + 1 if cutoffs[B] or cutoffs[C] else 1,
            *(interval.phases if interval else 1 for interval in self.intervals),
        )
        self.size = math.prod(self.shape)
        # The points with an idle resource are nearly all left at once, and so are no states.
        expected = self.size // (self.shape[TRUNK] * self.shape[MERGE])
        expected *= max(self.shape[TRUNK] - 1, 1) * max(self.shape[MERGE] - 1, 1)
        if expected > most_states:
            raise NoChainError(
                f"the chain would be too large, with about {expected:,} states for queues of up to "
                f"{max(cutoffs)} trains and {phases} phase(s) of occupation; the limit is {most_states:,}"
            )
        self.strides = [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]
        self.points = self._possible()
        self.choices = self._choices(self.points)
        self.states = self.points[self.choices[:, 0] == NOBODY]

    def coordinates(self, points: Points) -> tuple[Points, ...]:
        return np.unravel_index(points, self.shape)

    def merging(self, at: Sequence[Points]) -> Points:
        return (at[MERGE] + self.phases - 1) // self.phases

    def waiting(self, at: Sequence[Points]) -> list[Points]:
        merging = self.merging(at)
        return [at[A] - (at[TRUNK] > 0), at[B] - (merging == B), at[C] - (merging == C)]

    def generator(self) -> sparse.csr_array:
        """The rates from state to state, without the diagonal."""
        rows, columns, rates = [], [], []
        for targets, rate in self._events():
            [happens] = np.nonzero(rate)
            rows.append(happens)
            columns.append(self._displaced(targets[happens]) if self.displaces else targets[happens])
            rates.append(rate[happens])
        events = sparse.csr_array(
            (np.concatenate(rates), (np.concatenate(rows), np.concatenate(columns))),
            shape=(len(self.states), self.size),
        )
        starts = self._starts()
        return (events @ starts @ starts)[:, self.states]

    def _possible(self) -> Points:
        at = np.indices(self.shape, sparse=True)
        a, b, c = self.waiting(at)
        crossed = self.junction.at_grade & (at[TO_C] == 1) & (at[TRUNK] > 0) & (self.merging(at) == B)
        return np.flatnonzero(np.broadcast_to((a >= 0) & (b >= 0) & (c >= 0) & ~crossed, self.shape))

    def _choices(self, points: Points) -> NDArray[np.int8]:
        at = self.coordinates(points)
        a, b, c = self.waiting(at)
        to_c = at[TO_C] * (at[A] > 0)
        view = np.sign(at[TRUNK]), self.merging(at), to_c, *np.sign([a, b, c]), np.sign(b - c) + 1
        return decisions(self.junction)[..., 0, 0, 0, :][view]

    def _starts(self) -> sparse.csr_array:
        """One train's start, for either side of the coin. `NOBODY` picks the last step, which is none."""
        steps = np.array(
            [self.strides[TRUNK], self.strides[MERGE], self.strides[MERGE] * (self.phases + 1), 0]
        )
        targets = (self.points[:, None] + steps[self.choices]).ravel()
        return sparse.csr_array(
            (np.full(len(targets), 0.5), (self.points.repeat(2), targets)), shape=(self.size, self.size)
        )

    def _displaced(self, points: Points) -> Points:
        """Trains in their first phase go back to waiting. That phase has no memory, so they lose nothing."""
        at = self.coordinates(points)
        merge = np.where(at[MERGE] % self.phases == 1, at[MERGE], 0)
        return points - (at[TRUNK] == 1) * self.strides[TRUNK] - merge * self.strides[MERGE]

    def _events(self) -> Iterator[Move]:
        at = self.coordinates(self.states)
        for approach in (A, B, C):
            yield from self._arrivals(at, approach)
            yield from self._crossings(at, approach)

    def _arrivals(self, at: Sequence[Points], approach: int) -> Iterator[Move]:
        if interval := self.intervals[approach]:
            phase, stride = at[INTERVAL + approach], self.strides[INTERVAL + approach]
            rate, ending = interval.rates[phase], interval.ending[phase]
            has_room = at[approach] < self.shape[approach] - 1
            yield self.states + stride, rate * (1 - ending)
            yield self.states - phase * stride + has_room * self.strides[approach], rate * ending

    def _crossings(self, at: Sequence[Points], approach: int) -> Iterator[Move]:
        axis, cox = TRUNK if approach == A else MERGE, self.crossings[approach]
        is_crossing = at[TRUNK] > 0 if approach == A else self.merging(at) == approach
        phase = (at[axis] - 1) % self.phases
        rate, ending = cox.rates[phase] * is_crossing, cox.ending[phase]
        yield self.states + self.strides[axis], rate * (1 - ending)
        gone = self.states - at[axis] * self.strides[axis] - self.strides[approach]
        if approach == A:
            next_to_b = gone - at[TO_C] * self.strides[TO_C]
            yield next_to_b, rate * ending * self.junction.share_to_b
            yield next_to_b + self.strides[TO_C], rate * ending * (1 - self.junction.share_to_b)
        else:
            yield gone, rate * ending
