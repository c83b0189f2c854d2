"""Who holds which track and who waits for it, in the realistic mode."""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, NamedTuple

import simpy

Stage = Literal["entry", "exit"]
Options = tuple[frozenset[str], ...]


class Request(NamedTuple):
    turn: int
    is_measured: bool
    granted: simpy.Event


@dataclass(eq=False)
class Queue:
    """The trains of one line that wait for the same routes, of which the first is the planned one."""

    line: int
    stage: Stage
    options: Options
    requests: deque[Request] = field(default_factory=deque)
    measured: int = 0
    booked_until: float = 0


class Interlocking:
    """Sets a route only as a whole. Of the trains that can go, the one that has waited longest does.

    Trains of one line that want the same routes keep their order. A change to some tracks is told only to
    the queues that want those, so that a large station costs little more per train than a small one.
    """

    def __init__(self, clock: simpy.Environment) -> None:
        self.clock = clock
        self.holder: dict[str, int] = {}
        self.queues: dict[tuple[int, Stage, Options], Queue] = {}
        self.held_up: dict[tuple[int, int, Stage], float] = defaultdict(float)
        """Waiting time by waiting line, holding line and stage."""
        self._wanting: dict[str, list[Queue]] = defaultdict(list)
        self._turns = count()

    def request(self, line: int, stage: Stage, options: Options, is_measured: bool) -> simpy.Event:
        """An event that gives the number of the first option that is free, once there is one."""
        if not (queue := self.queues.get((line, stage, options))):
            queue = self.queues[line, stage, options] = Queue(line, stage, options)
            for track in frozenset().union(*options):
                self._wanting[track].append(queue)
        self._book([queue])
        request = Request(next(self._turns), is_measured, self.clock.event())
        queue.requests.append(request)
        queue.measured += is_measured
        self._grant([queue])
        return request.granted

    def release(self, tracks: frozenset[str]) -> None:
        concerned = self._waiting_for(tracks)
        self._book(concerned)
        for track in tracks:
            del self.holder[track]
        self._grant(concerned)

    def _waiting_for(self, tracks: frozenset[str]) -> set[Queue]:
        return {queue for track in tracks for queue in self._wanting[track] if queue.requests}

    def _grant(self, queues: Iterable[Queue]) -> None:
        while ready := {
            queue: option for queue in queues if queue.requests and (option := self._first_free(queue)) >= 0
        }:
            first = min(ready, key=lambda queue: queue.requests[0].turn)
            route = first.options[ready[first]]
            self._book(self._waiting_for(route))
            request = first.requests.popleft()
            first.measured -= request.is_measured
            self.holder |= dict.fromkeys(route, first.line)
            request.granted.succeed(ready[first])
            queues = ready

    def _first_free(self, queue: Queue) -> int:
        """-1 if none is."""
        for number, tracks in enumerate(queue.options):
            if self.holder.keys().isdisjoint(tracks):
                return number
        return -1

    def _book(self, queues: Iterable[Queue]) -> None:
        """Charge the waiting since the last change to the lines on the planned route, in equal parts."""
        now = self.clock.now
        for queue in queues:
            if waited := (now - queue.booked_until) * queue.measured:
                holders = {self.holder[track] for track in queue.options[0] if track in self.holder}
                for holder in holders:
                    self.held_up[queue.line, holder, queue.stage] += waited / len(holders)
            queue.booked_until = now
