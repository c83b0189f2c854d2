"""The exponential queues of which every component is made."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from knockon._models.papers.network.theory.layout import Section

# Routes that cannot be used at once.
SWITCHES = ((1, 3), (2, 4))
AT_GRADE = (*SWITCHES, (2, 3))

# Equation B.1 is a sum of terms sign / (1 - load of these routes).
_TERMS = (*((1, pair) for pair in AT_GRADE), (-1, (2,)), (-1, (3,)), (1, ()))

# More inner queues than this change no printed digit; a variance of 0 would need infinitely many.
MOST_QUEUES = 10**9


class Queue(NamedTuple):
    """A first-come-first-served queue, or several equal ones in a row."""

    service_min: float
    cv: float
    """The real variation of the service time. The paper's model takes it to be 1."""
    load: float
    waits: float
    """Chance that a train has to wait."""
    wait_min: float
    """Mean wait in one of them; infinite if overloaded."""
    servers: int = 1
    repeats: int = 1


def erlang_queue(rate: float, service_min: float, cv: float, servers: int = 1, repeats: int = 1) -> Queue:
    """Equations 12, 13 and 18 to 20, by Erlang's recursion, which no factorial can overflow."""
    offered = rate * service_min
    load = offered / servers
    if is_overloaded(load):
        return Queue(service_min, cv, load, 1, math.inf, servers, repeats)
    lost = 1.0
    for count in range(1, servers + 1):
        lost = offered * lost / (count + offered * lost)
    waits = lost / (1 - load * (1 - lost))
    return Queue(service_min, cv, load, waits, waits * service_min / (servers - offered), servers, repeats)


def is_overloaded(load: float) -> bool:
    """A load of exactly 1 may be computed a rounding error below it."""
    return load > 1 - 1e-12


def at_grade_queues(rates: Sequence[float], service_min: float, cv: float) -> list[Queue]:
    """Routes 1 to 4 of a level junction: equations 8 and 14 to 17.

    A train starts at once with the weight of the terms in which its route does not occur.
    """

    def load(routes: Sequence[int]) -> float:
        return sum(rates[route - 1] for route in routes) * service_min

    if is_overloaded(heaviest := max(map(load, AT_GRADE))):
        return [Queue(service_min, cv, heaviest, 1, math.inf)] * 4
    spare = 2 - load((1, 2, 3, 4))
    empty = spare / sum(sign / (1 - load(routes)) for sign, routes in _TERMS)
    queues = []
    for route in (1, 2, 3, 4):
        own = sum(sign / (1 - load(routes)) ** 2 for sign, routes in _TERMS if route in routes)
        free = empty * sum(sign / (1 - load(routes)) for sign, routes in _TERMS if route not in routes)
        wait_min = service_min * ((1 + empty * own) / spare - 1)
        busiest = max(load(pair) for pair in AT_GRADE if route in pair)
        queues.append(Queue(service_min, cv, busiest, max(0, 1 - free), max(0, wait_min)))
    return queues


def fit_tandem(mean: float, variance: float) -> list[tuple[float, int]]:
    """Service times, each with its number of queues, that solve equations 1 and 2.

    There are as few queues as the variance allows, and all but one are equal.
    """
    if variance * MOST_QUEUES <= mean**2:
        return [(mean / MOST_QUEUES, MOST_QUEUES)]
    count = math.ceil(mean**2 / variance - 1e-9)
    if count <= 1:
        return [(mean, 1)]
    shift = math.sqrt(max(0, count * variance - mean**2) / (count - 1))
    return [((mean - shift) / count, count - 1), ((mean + (count - 1) * shift) / count, 1)]


def section_queues(section: Section, rate: float, headway_cv: float) -> list[Queue]:
    """The inner queues stand for speed differences, so they stay exponential whatever the headways do."""
    inner = fit_tandem(section.running_min, section.running_variance or 0) if section.running_min else []
    last = [] if section.blocks == 1 else [section.exit_headway_min or section.headway_min]
    return [
        erlang_queue(rate, section.headway_min, headway_cv),
        *(erlang_queue(rate, service_min, 1, repeats=count) for service_min, count in inner),
        *(erlang_queue(rate, service_min, headway_cv) for service_min in last),
    ]
