"""The replay as SimPy processes, one per run.

A train is ready for its next event when the timetable and its own running allow. It then looks at who is
in its way, sleeps until they should be gone, and looks again.
"""

from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np
import simpy
from simpy.events import EventPriority

from knockon._models.whatif.replay.engines.traffic import (
    LONGEST_CIRCLE,
    LONGEST_WAIT_S,
    NEVER,
    NO_PATIENCE,
    NOBODY,
    TURNS_PER_SECOND,
    ReplayedTimes,
    Traffic,
)

Process = Generator[simpy.Event, Any, None]


class Hold(NamedTuple):
    until: int
    by: int
    kind: int
    is_open: bool
    """Whether the event `by` has yet to happen. If so, `until` is only the soonest that the hold can end."""


class Wake(simpy.Event):
    """A timeout with a fixed order within its second: by `turn`, then by who has been ready longest."""

    def __init__(self, env: simpy.Environment, time: int, turn: int, ready: int, run: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority((turn << 64) + (ready - NEVER << 32) + run), time - env.now)


def replay_by_simpy(traffic: Traffic) -> ReplayedTimes:
    return _Replay(traffic).running


class _Replay:
    def __init__(self, traffic: Traffic) -> None:
        self.traffic, self.running = traffic, ReplayedTimes.before_start(len(traffic.earliest))
        runs = range(len(traffic.first) - 1)
        self.run_of = np.repeat(runs, np.diff(traffic.first))
        self.next_event = [int(event) for event in traffic.first[:-1]]
        self.wakes = [int(traffic.earliest[event]) for event in self.next_event]
        self.awaits = [NOBODY for _ in runs]
        self.env = simpy.Environment(NEVER)
        for run in runs:
            self.env.process(self._run(run))
        self.env.run()

    def _run(self, run: int) -> Process:
        time = NEVER
        for event in range(self.traffic.first[run], self.traffic.first[run + 1]):
            self.next_event[run], self.awaits[run] = event, NOBODY
            time = ready = self.running.ready[event] = self._ready(event, time)
            turn = 0
            while True:
                self.wakes[run] = time
                yield Wake(self.env, time, turn, ready, run)
                holds = [*self._conflicts(event), *self._waits(event)]
                hold = max(holds, key=lambda hold: (hold.until, hold.is_open), default=None)
                if hold and hold.until > time:
                    self.running.cause[event], self.running.kind[event] = hold.by, hold.kind
                    time, turn = hold.until, 0
                elif hold and hold.until == time and hold.is_open and turn < TURNS_PER_SECOND:
                    turn += 1
                else:
                    break
                self.awaits[run] = hold.by if hold.is_open else NOBODY
            self.running.time[event] = time

    def _ready(self, event: int, previous_time: int) -> int:
        return max(int(self.traffic.earliest[event]), previous_time + int(self.traffic.needed_s[event]))

    def _has_happened(self, event: int) -> bool:
        return bool(self.running.time[event] != NEVER)

    def _expected(self, event: int) -> int:
        """When the event happened, or when it will happen if nothing more holds its train."""
        if self._has_happened(event):
            return int(self.running.time[event])
        run = self.run_of[event]
        time = self.wakes[run]
        for later in range(self.next_event[run] + 1, event + 1):
            time = self._ready(later, time)
        return time

    def _conflicts(self, event: int) -> Iterator[Hold]:
        conflicts, ready = self.traffic.conflicts, self.running.ready[event]
        for row in range(conflicts.first[event], conflicts.first[event + 1]):
            clears = int(conflicts.clears[row])
            if self._is_ahead(row, event) and not self._closes_circle(clears, event):
                until = self._expected(clears) + int(conflicts.gap_s[row])
                if until - ready <= LONGEST_WAIT_S:
                    yield Hold(until, clears, conflicts.kind[row], not self._has_happened(clears))

    def _is_ahead(self, row: int, event: int) -> bool:
        conflicts, time = self.traffic.conflicts, self.running.time
        rival, decides, patience_s = conflicts.rival[row], conflicts.decides[row], conflicts.patience_s[row]
        if self._has_happened(rival):
            return bool(decides == event or time[rival] <= time[decides])
        is_patient = decides == event and patience_s != NO_PATIENCE
        return bool(is_patient and self._expected(rival) - self.running.ready[event] <= patience_s)

    def _waits(self, event: int) -> Iterator[Hold]:
        waits = self.traffic.waits
        for row in range(waits.first[event], waits.first[event + 1]):
            arrival = int(waits.arrival[row])
            until = self._expected(arrival) + int(waits.gap_s[row])
            if until > waits.latest[row]:
                yield Hold(int(waits.gives_up[row]), arrival, waits.kind[row], is_open=False)
            elif not self._closes_circle(arrival, event):
                yield Hold(until, arrival, waits.kind[row], not self._has_happened(arrival))

    def _closes_circle(self, awaited: int, event: int) -> bool:
        """Whether the awaited train is itself waiting, perhaps through others, for this one."""
        for _ in range(LONGEST_CIRCLE):
            if awaited == NOBODY or self._has_happened(awaited):
                return False
            if self.run_of[awaited] == self.run_of[event]:
                return True
            awaited = self.awaits[self.run_of[awaited]]
        return False
