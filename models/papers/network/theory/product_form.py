"""The paper's model. The network has a product form, so each component is solved by itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from knockon._models.errors import ModelError
from knockon._models.papers.network.theory.layout import ROUTES, Junction, Network
from knockon._models.papers.network.theory.queues import (
    Queue,
    at_grade_queues,
    erlang_queue,
    is_overloaded,
    section_queues,
)
from knockon._models.papers.network.theory.traffic import Stream, component_rates, own_or


@dataclass(frozen=True)
class Component:
    """A station, a section, or one route over a junction."""

    name: str
    kind: Literal["station", "section", "junction"]
    rate: float
    queues: Sequence[Queue]
    conflicting: Sequence[str] = ()
    """The other routes whose trains stand in this one's way."""
    is_at_grade: bool = False

    @property
    def load(self) -> float:
        return max(queue.load for queue in self.queues)

    @property
    def wait_min(self) -> float:
        return sum(queue.wait_min * queue.repeats for queue in self.queues)

    @property
    def free_min(self) -> float:
        return sum(queue.service_min * queue.repeats for queue in self.queues)


Components = dict[str, Component]


def solve_components(network: Network, traffic: Sequence[Stream]) -> Components:
    """In the order in which the classes pass them. An overloaded one has an infinite wait."""
    rates = component_rates(traffic)
    solved = {}
    for station in network.stations:
        rate, cv = rates.get(station.name, 0), own_or(station.occupation_cv, network.occupation_cv)
        queue = erlang_queue(rate, station.occupation_min, cv, station.tracks)
        solved[station.name] = Component(station.name, "station", rate, [queue])
    for section in network.sections:
        rate, cv = rates.get(section.name, 0), own_or(section.headway_cv, network.headway_cv)
        solved[section.name] = Component(section.name, "section", rate, section_queues(section, rate, cv))
    for junction in network.junctions:
        cv = own_or(junction.occupation_cv, network.occupation_cv)
        routes = _junction(junction, [rates.get(name, 0) for name in junction.routes], cv)
        solved |= {route.name: route for route in routes}
    return {name: solved[name] for name in [*rates, *solved]}


def _junction(junction: Junction, rates: Sequence[float], cv: float) -> list[Component]:
    is_at_grade = junction.layout == "at-grade"
    if is_at_grade:
        queues = at_grade_queues(rates, junction.occupation_min, cv)
        conflicting = [[3], [3, 4], [1, 2], [2]]
    else:
        queues = [erlang_queue(sum(rates[(r - 1) % 2 :: 2]), junction.occupation(r), cv) for r in ROUTES]
        conflicting = [[3], [4], [1], [2]]
    return [
        Component(name, "junction", rate, [queue], [junction.routes[r - 1] for r in others], is_at_grade)
        for name, rate, queue, others in zip(junction.routes, rates, queues, conflicting, strict=True)
    ]


def overloaded(components: Components) -> list[Component]:
    return [c for c in components.values() if c.rate and is_overloaded(c.load)]


def require_stable(components: Components) -> None:
    if found := overloaded(components):
        loads = ", ".join(f"{c.kind} {c.name} (load {c.load:.2f})" for c in found)
        raise ModelError(
            f"overloaded: {loads}. A queue grows without end unless its load is below 1: "
            "run fewer trains, shorten the occupation or headway, or add tracks"
        )


def route_wait(components: Components, route: Sequence[str]) -> float:
    """Equation 21."""
    return sum(components[name].wait_min for name in route)
