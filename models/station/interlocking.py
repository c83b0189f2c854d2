"""Who holds which track and who waits for it, in the realistic mode."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import simpy

Stage = Literal["entry", "exit"]


@dataclass(frozen=True)
class Request:
    line: int
    options: Sequence[frozenset[str]]
    since: float
    is_measured: bool
    granted: simpy.Event


class Interlocking:
    """Sets a route only as a whole. Of the trains that can go, the one that has waited longest does.

    Trains of one line that want the same routes keep their order.
    """

    def __init__(self, clock: simpy.Environment) -> None:
        self.clock = clock
        self.holder: dict[str, int] = {}
        self.queues: dict[tuple[int, Stage, Sequence[frozenset[str]]], deque[Request]] = {}
        self.measured: Counter[tuple[int, Stage, Sequence[frozenset[str]]]] = Counter()
        self.held_up: dict[tuple[int, int, Stage], float] = defaultdict(float)
        """Waiting time by waiting line, holding line and stage."""
        self.booked_until: float = 0

    def request(
        self, line: int, stage: Stage, options: tuple[frozenset[str], ...], is_measured: bool
    ) -> simpy.Event:
        """An event that gives the number of the first option that is free, once there is one."""
        self._book()
        request = Request(line, options, self.clock.now, is_measured, self.clock.event())
        self.queues.setdefault((line, stage, options), deque()).append(request)
        self.measured[line, stage, options] += is_measured
        self._grant()
        return request.granted

    def release(self, tracks: frozenset[str]) -> None:
        self._book()
        for track in tracks:
            del self.holder[track]
        self._grant()

    def _grant(self) -> None:
        while ready := [
            (queue[0].since, key, option)
            for key, queue in self.queues.items()
            if (option := self._first_free(queue[0])) is not None
        ]:
            _, key, option = min(ready, key=lambda candidate: candidate[0])
            request = self.queues[key].popleft()
            if not self.queues[key]:
                del self.queues[key]
            self.measured[key] -= request.is_measured
            self.holder |= dict.fromkeys(request.options[option], request.line)
            request.granted.succeed(option)

    def _first_free(self, request: Request) -> int | None:
        held = self.holder.keys()
        return next(
            (number for number, tracks in enumerate(request.options) if held.isdisjoint(tracks)), None
        )

    def _book(self) -> None:
        """Charge the waiting since the last change to the lines on the planned route, in equal parts."""
        passed, self.booked_until = self.clock.now - self.booked_until, self.clock.now
        for line, stage, options in self.queues if passed else ():
            if waiting := self.measured[line, stage, options]:
                holders = {self.holder[track] for track in options[0] if track in self.holder}
                for holder in holders:
                    self.held_up[line, holder, stage] += passed * waiting / len(holders)
