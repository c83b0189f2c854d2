"""The simulation in SimPy: the readable reference, which the kernel must match train by train."""

from collections import deque
from collections.abc import Generator

import numpy as np
import simpy
from numpy.typing import NDArray

from knockon._models.papers.junction.simulation.traffic import Traffic
from knockon._models.papers.junction.theory.junction import A, B, C, Junction
from knockon._models.papers.junction.theory.strategies import STRATEGIES, View

Process = Generator[simpy.Event, float, None]


def run_processes(junction: Junction, traffic: Traffic) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """When each train starts to cross, and when it has crossed."""
    box = _SignalBox(junction, traffic)
    for approach in (A, B, C):
        box.env.process(box.line(approach))
    box.env.run()
    return box.start, box.end


class _SignalBox:
    def __init__(self, junction: Junction, traffic: Traffic) -> None:
        self.env, self.junction, self.traffic = simpy.Environment(), junction, traffic
        self.queues: list[deque[tuple[int, simpy.Event]]] = [deque(), deque(), deque()]
        self.crossing: dict[int, int] = {}
        self.tie_breaks = iter(traffic.tie_breaks)
        self.tie_break = next(self.tie_breaks)
        self.start, self.end = np.empty((2, len(traffic.arrival)))

    def line(self, approach: int) -> Process:
        for train in range(*self.traffic.first[approach : approach + 2]):
            yield self.env.timeout(max(self.traffic.arrival[train] - self.env.now, 0))
            self.env.process(self.train(approach, train))

    def train(self, approach: int, train: int) -> Process:
        signal = self.env.event()
        self.queues[approach].append((train, signal))
        self.env.process(self.set_routes())
        minutes = yield signal
        self.start[train] = self.env.now
        yield self.env.timeout(minutes)
        self.end[train] = self.env.now
        del self.crossing[approach]
        self.env.process(self.set_routes())

    def set_routes(self) -> Process:
        yield self.env.timeout(0)  # Trains that clear at this same moment do so first.
        if self.junction.synchronous and self.crossing:
            return
        minutes = None
        while choice := STRATEGIES[self.junction.strategy].choose(self.view()):
            approach, self.tie_break = (
                choice[-1 if self.tie_break else 0],
                next(self.tie_breaks, self.tie_break),
            )
            train, signal = self.queues[approach].popleft()
            if minutes is None or not self.junction.synchronous:
                minutes = self.traffic.occupation[train]
            self.crossing[approach] = train
            signal.succeed(minutes)

    def view(self) -> View:
        a, b, c = (self.traffic.arrival[queue[0][0]] if queue else np.inf for queue in self.queues)
        first_from_a = self.crossing.get(A, self.queues[A][0][0] if self.queues[A] else None)
        return View(
            self.junction.at_grade,
            self.junction.priority,
            trunk_held=A in self.crossing,
            merging=max(self.crossing, default=0),
            to_c=first_from_a is not None and self.traffic.to_c[first_from_a],
            waiting=tuple(bool(queue) for queue in self.queues),
            lead=int(np.sign(len(self.queues[B]) - len(self.queues[C]))),
            earlier=(a <= b, a <= c, b <= c),
        )
