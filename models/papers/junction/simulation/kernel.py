"""The compiled twin of the SimPy simulation."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from knockon._models.papers.junction.simulation.traffic import Traffic
from knockon._models.papers.junction.theory.junction import A, B, C, Junction
from knockon._models.papers.junction.theory.strategies import NOBODY, decisions

Times = NDArray[np.float64]


def run_kernel(junction: Junction, traffic: Traffic) -> tuple[Times, Times]:
    """When each train starts to cross, and when it has crossed."""
    return _run(decisions(junction), junction.synchronous, *traffic)


@njit(cache=True)
def _run(
    table: NDArray[np.int8],
    synchronous: bool,
    first: NDArray[np.int64],
    arrival: Times,
    occupation: Times,
    to_c: NDArray[np.bool_],
    tie_breaks: NDArray[np.uint8],
) -> tuple[Times, Times]:
    """Per approach, `head` is the next train to start and `tail` the next to arrive."""
    trains = len(arrival)
    start, end = np.empty(trains), np.empty(trains)
    head, tail = first[:3].copy(), first[:3].copy()
    due = np.array([arrival[first[i]] if first[i] < first[i + 1] else np.inf for i in range(3)])
    since = due.copy()
    trunk_free = merge_free = 0.0
    started = merging = waiting = 0
    now = 0.0
    while started < trains:
        comes = min(due[A], due[B], due[C])
        clears = min(trunk_free if trunk_free > now else np.inf, merge_free if merge_free > now else np.inf)
        if waiting and clears <= comes and clears < np.inf:
            now = clears
        elif comes < np.inf:
            now, i = comes, int(due[A] != comes) * (1 + int(due[B] != comes))
            tail[i] += 1
            due[i] = arrival[tail[i]] if tail[i] < first[i + 1] else np.inf
            waiting += 1
        else:
            raise ValueError("the strategy leaves a train waiting at an empty junction")
        if synchronous and max(trunk_free, merge_free) > now:
            continue
        minutes = -1.0
        while waiting:
            held = int(trunk_free > now)
            a, b, c = tail[A] - head[A], tail[B] - head[B], tail[C] - head[C]
            route = int(to_c[head[A] - held]) if held or a else 0
            by_route = table[held, merging * (merge_free > now), route]
            by_queue = by_route[min(a, 1), min(b, 1), min(c, 1), 1 + (b > c) - (b < c)]
            order = int(since[A] <= since[B]), int(since[A] <= since[C]), int(since[B] <= since[C])
            i = by_queue[order[0], order[1], order[2], tie_breaks[started]]
            if i == NOBODY:
                break
            train = head[i]
            if minutes < 0 or not synchronous:
                minutes = occupation[train]
            start[train], end[train] = now, now + minutes
            if i == A:
                trunk_free = now + minutes
            else:
                merge_free, merging = now + minutes, i
            head[i] += 1
            since[i] = arrival[head[i]] if head[i] < first[i + 1] else np.inf
            started, waiting = started + 1, waiting - 1
    return start, end


@njit(cache=True)
def time_by_length(arrival: Times, end: Times, until: float) -> Times:
    """The minutes before `until` with 0, 1, ... of one approach's trains present."""
    minutes = np.zeros(len(arrival) + 1)
    came = left = longest = 0
    now = 0.0
    while now < until:
        comes = arrival[came] if came < len(arrival) else np.inf
        leaves = end[left] if left < came else np.inf
        then = min(comes, leaves, until)
        minutes[came - left] += then - now
        longest, now = max(longest, came - left), then
        came, left = came + (comes <= leaves), left + (comes > leaves)
    return minutes[: longest + 1].copy()
