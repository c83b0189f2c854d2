"""One replication in SimPy: a process for the connecting train, and one for each feeder.

Passengers are bound for all stops ahead alike. So the train's load is one number, of which the
same share gets off at each of those stops, and no event is spent on a single passenger.
"""

import math
from collections.abc import Generator, Sequence
from itertools import count
from typing import NamedTuple

import simpy

from knockon._models.papers.connection.simulation.demand import Arrival, Demand
from knockon._models.papers.connection.simulation.line import Feeder, Line
from knockon._models.papers.connection.simulation.policies import MOMENT_MIN, Decision, Group, Policy

Process = Generator[simpy.Event, object, None]


class LinePlan(NamedTuple):
    """What a sweep varies."""

    policy: Policy
    offset_min: float = 0
    """Shift of the connecting train's timetable against the feeders'."""
    start_delay_min: float = 0


class Result(NamedTuple):
    """Means per passenger, or per departure. NaN where there is nobody of the kind."""

    travel_min: float
    direct_min: float
    transferring_min: float
    missed_share: float
    train_delay_min: float


def simulate(line: Line, demand: Demand, plan: LinePlan) -> Result:
    return _Shuttle(line, demand, plan).run()


class _Shuttle:
    def __init__(self, line: Line, demand: Demand, plan: LinePlan) -> None:
        self.line, self.demand, self.plan = line, demand, plan
        self.legs, self.period_min = line.legs(), line.period_min
        # The train is already running when the first feeder comes, whatever the offset.
        earliest_min = min((arrivals[0].planned_min for arrivals in demand.arrivals), default=plan.offset_min)
        self.first_cycle = min(0, math.floor((earliest_min - plan.offset_min) / self.period_min))
        self.env = simpy.Environment(plan.offset_min + self.first_cycle * self.period_min - 1)
        self.expected: list[list[Group]] = [[] for _ in self.legs]
        self.feeders_running = len(line.feeder)
        self.direct_load = self.transfer_load = 0.0
        # A journey takes its start off these sums when it begins, and adds its end when it is over.
        self.direct_min = self.transfer_min = 0.0
        self.transferring = self.missed = self.delay_min = 0.0

    def run(self) -> Result:
        for feeder, arrivals in zip(self.line.feeder, self.demand.arrivals, strict=True):
            self.env.process(self._feeder(feeder, arrivals))
        self.env.run(self.env.process(self._train()))
        direct = sum(map(sum, self.demand.boarding))
        return Result(
            (self.direct_min + self.transfer_min) / (direct + self.transferring),
            self.direct_min / (direct or math.nan),
            self.transfer_min / (self.transferring or math.nan),
            self.missed / (self.transferring or math.nan),
            self.delay_min / (len(self.demand.boarding) * len(self.legs)),
        )

    def _feeder(self, feeder: Feeder, arrivals: Sequence[Arrival]) -> Process:
        """Announces each train's groups just before it is due."""
        directions = [(index, leg) for index, leg in enumerate(self.legs) if leg.stop == feeder.stop]
        for planned_min, delay_min, transferring in arrivals:
            yield self.env.timeout(max(0, planned_min - MOMENT_MIN - self.env.now))
            self.transferring += transferring
            self.transfer_min -= transferring * planned_min
            for index, leg in directions if transferring else ():
                first_min = self.plan.offset_min + leg.departure_min
                cycle = math.ceil((planned_min - first_min - MOMENT_MIN) / self.period_min)
                group = Group(
                    passengers=transferring * leg.stops_ahead / (len(self.line.stop) - 1),
                    ready_min=planned_min + delay_min + feeder.walk_min,
                    booked_min=first_min + cycle * self.period_min,
                    interval_min=feeder.next_train_min or self.period_min,
                    has_other_train=feeder.next_train_min is not None,
                )
                self.expected[index].append(group)
        self.feeders_running -= 1

    def _train(self) -> Process:
        """Runs on after the last counted cycle, until everyone has arrived."""
        env, cycles, nobody = self.env, len(self.demand.boarding), [0.0] * len(self.legs)
        for cycle in count(self.first_cycle):
            if cycle >= cycles and not self.feeders_running and not any(self.expected):
                return
            start_min, counted = self.plan.offset_min + cycle * self.period_min, 0 <= cycle < cycles
            boarding = self.demand.boarding[cycle] if counted else nobody
            if cycle == 0:
                yield env.timeout(max(0, start_min + self.plan.start_delay_min - env.now))
            for index, leg in enumerate(self.legs):
                planned_min = start_min + leg.departure_min
                if env.now < planned_min - MOMENT_MIN / 2:
                    yield env.timeout(planned_min - env.now)
                self.direct_load += boarding[index]
                self.direct_min -= boarding[index] * planned_min
                if self.expected[index]:
                    yield from self._wait(index, planned_min)
                    self._board(index, planned_min)
                delay_min = env.now - planned_min
                self.delay_min += delay_min if counted else 0
                yield env.timeout(leg.running_min - min(delay_min, leg.recovery_min, leg.running_min))
                self._alight(1 / leg.stops_ahead)

    def _wait(self, index: int, planned_min: float) -> Process:
        env, groups = self.env, self.expected[index]
        now_min = env.now + MOMENT_MIN
        late = [g for g in groups if g.ready_min > now_min and g.booked_min <= planned_min + MOMENT_MIN]
        if not late:
            return
        on_board = self.direct_load + self.transfer_load
        on_board += sum(group.passengers for group in groups if group.ready_min <= now_min)
        decision = Decision(env.now, planned_min, late, on_board, self.legs, index)
        departure_min = min(self.plan.policy.deadline_min(decision), max(group.ready_min for group in late))
        if departure_min > env.now:
            yield env.timeout(departure_min - env.now)

    def _board(self, index: int, planned_min: float) -> None:
        groups, self.expected[index] = self.expected[index], []
        for group in groups:
            if group.ready_min <= self.env.now + MOMENT_MIN:
                self.transfer_load += group.passengers
                self.missed += group.passengers if group.booked_min < planned_min - MOMENT_MIN else 0
            elif group.has_other_train and group.booked_min <= planned_min + MOMENT_MIN:
                end_min = group.next_departure_min(planned_min) + self.legs[index].mean_ride_min
                self.transfer_min += group.passengers * end_min
                self.missed += group.passengers
            else:
                self.expected[index].append(group)

    def _alight(self, share: float) -> None:
        now_min = self.env.now
        self.direct_min += share * self.direct_load * now_min
        self.transfer_min += share * self.transfer_load * now_min
        self.direct_load *= 1 - share
        self.transfer_load *= 1 - share
