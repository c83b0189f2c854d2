"""One simulated day, in which trains pass their delays on.

A platform holds one train. Trains enter a section a headway apart and leave it in the same order.
A turning train cannot leave before it has come in, and some trains wait for a feeder.
"""

from collections import defaultdict
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
import simpy

from knockon._flows.demo.timetable import Stop, Train

# All figures in this module are invented, to give plausible delays.
HEADWAY_S = 100
CLEARANCE_S = 60
SHORTEST_TURN_S = 240
TRANSFER_S = 120
RUNNING_SUPPLEMENT = 0.07
CANCELLED_SHARE = 0.008
LONGEST_TRANSFER_S = 600

Process = Generator[simpy.Event, Any, None]


class Passage(NamedTuple):
    """When a train came and went, in seconds since midnight."""

    arrival_s: float
    departure_s: float


class Day:
    def __init__(self, trains: list[Train], rng: np.random.Generator) -> None:
        self.env, self.rng = simpy.Environment(), rng
        self.day_factor = rng.lognormal(0, 0.12)
        self.platforms: dict[tuple[str, str], simpy.Resource] = defaultdict(lambda: simpy.Resource(self.env))
        self.last_entry_s: dict[tuple[str, str], float] = defaultdict(float)
        self.last_exit_s: dict[tuple[str, str], float] = defaultdict(float)
        self.arrived: dict[tuple[str, int], dict[Stop, simpy.Event]] = defaultdict(dict)
        self.passages: dict[int, list[Passage]] = {}
        """By train number; a cancelled train has none."""
        for train in trains:
            if rng.random() >= CANCELLED_SHARE:
                for stop in train.stops[1:]:
                    self.arrived[stop.station, train.line][stop] = self.env.event()
                self.env.process(self._run(train))
        self.env.run()

    def _lost_s(self, chance: float, mean_s: float) -> float:
        return self.rng.exponential(mean_s * self.day_factor) if self.rng.random() < chance else 0.0

    def _until(self, time_s: float) -> simpy.Event:
        return self.env.timeout(max(0, time_s - self.env.now))

    def _run(self, train: Train) -> Process:
        passages = self.passages[train.number] = []
        late_s = self._lost_s(0.45, 1.8 * train.late_s) + self._lost_s(0.02, 420)
        reaches_s = train.stops[0].departure_s - 45 + late_s
        for stop, ahead in zip(train.stops, [*train.stops[1:], None], strict=True):
            yield self._until(reaches_s)
            platform = self.platforms[stop.station, stop.platform] if stop.platform else None
            if platform:
                claim = platform.request()
                yield claim
            arrival_s = self.env.now
            if stop is not train.stops[0]:
                self.arrived[stop.station, train.line][stop].succeed(arrival_s)
            if not stop.is_passed:
                yield from self._stand(train, stop)
            departure_s, reaches_s = self._enter_section(stop, ahead) if ahead else (self.env.now, 0.0)
            passages.append(Passage(arrival_s, departure_s))
            if platform:
                cleared = self._until(departure_s + CLEARANCE_S)
                cleared.callbacks.append(lambda _, held=platform, by=claim: held.release(by))  # type: ignore[misc]

    def _stand(self, train: Train, stop: Stop) -> Process:
        planned_s = stop.departure_s - stop.arrival_s
        needed_s = SHORTEST_TURN_S if stop.station == train.turns_at else min(35 + planned_s / 4, 120)
        yield self._until(max(stop.departure_s, self.env.now + needed_s) + self._lost_s(0.6, 18))
        if stop.station in train.waits:
            line, limit_s = train.waits[stop.station]
            for its_stop, feeder in self.arrived[stop.station, line].items():
                if TRANSFER_S <= stop.departure_s - its_stop.arrival_s <= LONGEST_TRANSFER_S:
                    yield feeder | self._until(stop.departure_s + limit_s - TRANSFER_S)
                    if feeder.triggered:
                        yield self._until(float(feeder.value) + TRANSFER_S)  # type: ignore[arg-type]

    def _enter_section(self, stop: Stop, ahead: Stop) -> tuple[float, float]:
        """When the train gets into the section, and when it reaches its end."""
        section = stop.station, ahead.station
        entry_s = max(self.env.now, self.last_entry_s[section] + HEADWAY_S)
        free_s = (ahead.arrival_s - stop.departure_s) * (1 - RUNNING_SUPPLEMENT)
        running_s = free_s + self._lost_s(0.7, 0.05 * free_s) + self._lost_s(0.015, 240)
        exit_s = max(entry_s + running_s, self.last_exit_s[section] + HEADWAY_S)
        self.last_entry_s[section], self.last_exit_s[section] = entry_s, exit_s
        return entry_s, exit_s
