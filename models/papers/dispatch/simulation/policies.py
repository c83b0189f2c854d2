"""The dispatching policies of the simulation."""

from collections.abc import Callable, Iterable
from itertools import takewhile

import numpy as np

from knockon._models.papers.dispatch.simulation.processes import Passage, Point, Policy
from knockon._models.papers.dispatch.theory.solving import Solution


def first_come(point: Point) -> Passage:
    return point.heads[0]


def fastest_first(point: Point) -> Passage:
    return max(point.heads, key=lambda passage: passage.run.kind.speed_kmh)


def timetable_order(point: Point) -> Passage | None:
    """A train waits for all that are planned before it, however late they are."""
    return in_order(point, lambda head: takewhile(lambda other: other is not head, point.pending))


def in_order(point: Point, before: Callable[[Passage], Iterable[Passage]]) -> Passage | None:
    """The first train due that has to wait for no other.

    No train waits for one on its own arrival track, which cannot pass it. If the trains present only
    wait for each other, the order cannot be kept, and the first one goes.
    """
    heads, is_awaited = point.heads, False
    for head in heads:
        blockers = [other for other in before(head) if other.track != head.track]
        if not blockers:
            return head
        is_awaited |= any(not other.is_present for other in blockers)
    return None if is_awaited else heads[0]


def smd(solution: Solution) -> Policy:
    """Look the situation up in the decision model. It may hold all trains, but for one `sight_min` only."""
    states = solution.process.states
    rules, levels_min = states.junction.signalling, states.junction.levels_min

    def choose(point: Point) -> Passage | None:
        now = point.env.now
        state = states.number(
            [tuple(passage.run.kind for passage in queue[: rules.capacity]) for queue in point.queues],
            [rules.speed_after(now - queue[0].due_min) if queue else 0 for queue in point.queues],
            int(np.abs(levels_min - max(point.clear_min - now, 0)).argmin()),
        )
        best, second = solution.ranking[:2, state]
        if not best and now - point.heads[0].due_min < rules.sight_min:
            return None
        return point.queues[(best or second) - 1][0]

    return choose
