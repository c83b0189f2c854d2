"""A level junction in SimPy, under the railway's rule or the paper's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import simpy

from knockon._models.papers.network.theory.queues import AT_GRADE

Rule = Callable[[Sequence["Passage"]], list["Passage"]]


@dataclass(eq=False)
class Passage:
    route: int
    remaining_min: float
    done: simpy.Event
    timer: simpy.Event | None = None
    """Runs while the train is crossing."""
    since: float = 0


def _conflict(*routes: int) -> bool:
    """True if no two of the routes can be used at once."""
    return any(set(routes) <= set(pair) for pair in AT_GRADE)


def when_route_is_free(present: Sequence[Passage]) -> list[Passage]:
    """Crossing trains go on, and the others follow in order of arrival as far as their routes are free."""
    crossing = [passage for passage in present if passage.timer]
    for passage in present:
        if not any(_conflict(passage.route, other.route) for other in crossing):
            crossing.append(passage)
    return crossing


def order_independent(present: Sequence[Passage]) -> list[Passage]:
    """The paper's rule: the first train crosses, and the first with which two routes can be used at once."""
    routes = set()
    for passage in present:
        routes.add(passage.route)
        if not _conflict(*routes):
            return [present[0], passage]
    return list(present[:1])


class Crossing:
    def __init__(self, env: simpy.Environment, rule: Rule) -> None:
        self.env, self.rule = env, rule
        self.present: list[Passage] = []

    def cross(self, route: int, minutes: float) -> simpy.Event:
        """The event of having waited and crossed."""
        passage = Passage(route, minutes, self.env.event())
        self.present.append(passage)
        self._admit()
        return passage.done

    def _admit(self) -> None:
        """The paper's rule can halt a crossing train, which later takes up what is left of its time."""
        crossing = self.rule(self.present)
        for passage in self.present:
            if passage in crossing and not passage.timer:
                passage.timer, passage.since = self.env.timeout(passage.remaining_min, passage), self.env.now
                passage.timer.callbacks.append(self._leave)
            elif passage.timer and passage not in crossing:
                passage.remaining_min = max(0, passage.remaining_min - (self.env.now - passage.since))
                passage.timer = None

    def _leave(self, timer: simpy.Event) -> None:
        passage = timer.value
        if isinstance(passage, Passage) and passage.timer is timer:
            self.present.remove(passage)
            passage.done.succeed()
            self._admit()
