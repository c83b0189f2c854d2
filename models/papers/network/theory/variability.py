"""The second model: the paper's waits, corrected for times that are not exponential.

Each queue's wait is scaled by the variation of its arrivals and services (Allen and Cunneen, with
the factor of Kraemer and Langenbach-Belz for regular arrivals). The variation of the arrivals is
carried from queue to queue as in Whitt's Queueing Network Analyzer. With every coefficient of
variation at 1 this is the paper's model. `scv` is a squared coefficient of variation.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from knockon._models.papers.network.theory.product_form import Component, Components
from knockon._models.papers.network.theory.queues import Queue
from knockon._models.papers.network.theory.traffic import Stream

# A long row of inner queues is computed in at most this many groups, to bound the work.
MOST_GROUPS = 50


def corrected_waits(components: Components, traffic: Sequence[Stream]) -> dict[str, float]:
    """Mean waits by component, in a network that is not overloaded."""
    arrivals = _arrival_scv(components, traffic)
    return {name: corrected_wait(component, arrivals[name]) for name, component in components.items()}


def corrected_wait(component: Component, scv: float) -> float:
    """Given the scv of the time between its arrivals."""
    total = 0.0
    for queue in component.queues:
        groups = min(queue.repeats, MOST_GROUPS)
        for _ in range(groups):
            total += queue.wait_min * queue.repeats / groups * _correction(queue, scv)
            kept, added = _departures(queue, queue.repeats / groups)
            scv = kept * scv + added
    return total


def _correction(queue: Queue, arrival_scv: float) -> float:
    both = arrival_scv + queue.cv**2
    if arrival_scv >= 1 or both * queue.load == 0:
        return both / 2
    return both / 2 * math.exp(-2 * (1 - queue.load) * (1 - arrival_scv) ** 2 / (3 * queue.load * both))


def _departures(queue: Queue, repeats: float) -> tuple[float, float]:
    """The departures' scv is `kept` times that of the arrivals, plus `added`."""
    kept = (1 - queue.load**2) ** repeats
    return kept, (1 - kept) * (1 + (queue.cv**2 - 1) / math.sqrt(queue.servers))


def _through(component: Component) -> tuple[float, float]:
    """`_departures` for a component's whole row of queues."""
    kept, added = 1.0, 0.0
    for queue in component.queues:
        step_kept, step_added = _departures(queue, queue.repeats)
        kept, added = kept * step_kept, added * step_kept + step_added
    return kept, added


def _arrival_scv(components: Components, traffic: Sequence[Stream]) -> dict[str, float]:
    """Solves the linear equations of departing, splitting and merging, less 1 on either side."""
    entering: dict[str, list[Stream]] = defaultdict(list)
    flows: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for stream in traffic:
        if stream.rate:
            entering[stream.route[0]].append(stream)
            for here, there in pairwise(stream.route):
                flows[there][here] += stream.rate

    index = {name: number for number, name in enumerate(components)}
    matrix, constants = np.eye(len(index)), np.zeros(len(index))
    for name, component in components.items():
        sharing = [name, *component.conflicting]
        new = [stream for other in sharing for stream in entering[other]]
        onward = [flow for other in sharing for flow in flows[other].items()]
        rates = [stream.rate for stream in new] + [rate for _, rate in onward]
        if not rates:
            continue
        weight = _merging_weight(rates, component.queues[0].load) / sum(rates)
        constants[index[name]] = sum(weight * stream.rate * (stream.cv**2 - 1) for stream in new)
        for before, rate in onward:
            source = components[before]
            share = rate / (source.rate + sum(components[route].rate for route in source.conflicting))
            kept, added = _through(source)
            matrix[index[name], index[before]] -= weight * rate * share * kept
            constants[index[name]] += weight * rate * share * (kept + added - 1)
    return dict(zip(index, (1 + np.linalg.solve(matrix, constants)).clip(0).tolist(), strict=True))


def _merging_weight(rates: Sequence[float], load: float) -> float:
    """Many streams merge into a Poisson one, the sooner the lighter the load."""
    equal_streams = 1 / sum((rate / sum(rates)) ** 2 for rate in rates)
    return 1 / (1 + 4 * (1 - load) ** 2 * (equal_streams - 1))
