"""How long a train that could leave now is prepared to wait."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from knockon._models.papers.connection.simulation.line import Leg

PolicyName = Literal["never", "czech-cap", "station-cap", "always", "passenger-minutes"]
CAPS: tuple[PolicyName, ...] = ("czech-cap", "station-cap")

MOMENT_MIN = 1e-6
"""Times closer than this are the same time, so that rounding never breaks a connection."""
CYCLES_AHEAD = 5
"""How far the passenger-minutes policy follows a delay that the train cannot make up."""


class Group(NamedTuple):
    """Those who change from one feeder into one direction."""

    passengers: float
    ready_min: float
    """When they reach the platform."""
    booked_min: float
    """The timetabled departure that they should catch."""
    interval_min: float
    """Between the departures after that one."""
    has_other_train: bool

    def next_departure_min(self, missed_min: float) -> float:
        trains = math.ceil((self.ready_min - missed_min - MOMENT_MIN) / self.interval_min)
        return missed_min + max(1, trains) * self.interval_min


class Decision(NamedTuple):
    """A train at a stop, with groups that should be on it and are not there yet."""

    now_min: float
    planned_min: float
    late: Sequence[Group]
    on_board: float
    legs: Sequence[Leg]
    leg: int


@dataclass(frozen=True)
class Policy:
    name: PolicyName
    limit_min: float = 0
    delay_known: bool = False

    def deadline_min(self, decision: Decision) -> float:
        """The train leaves when all late groups are aboard, or at this time."""
        now_min, ready = decision.now_min, [group.ready_min for group in decision.late]
        if self.name == "never":
            return now_min
        if self.name == "always":
            return max(ready)
        if self.name == "passenger-minutes":
            return min([now_min, *sorted(ready)], key=lambda time: _passenger_minutes(decision, time))
        latest_min = self.limit_min + (decision.planned_min if self.name == "czech-cap" else now_min)
        if self.delay_known:
            return max((time for time in ready if time <= latest_min + MOMENT_MIN), default=now_min)
        return latest_min


def _passenger_minutes(decision: Decision, departure_min: float) -> float:
    """What everyone loses against the timetable if the train leaves then. Later feeders are not foreseen."""
    load, lost = decision.on_board, 0.0
    for group in decision.late:
        if group.ready_min <= departure_min:
            load += group.passengers
        else:
            lost += group.passengers * (group.next_departure_min(decision.planned_min) - decision.planned_min)

    legs, delay_min = decision.legs, departure_min - decision.planned_min
    for ahead in range(CYCLES_AHEAD * len(legs)):
        leg = legs[(decision.leg + ahead) % len(legs)]
        delay_min -= min(leg.recovery_min, leg.running_min)
        if delay_min <= 0:
            break
        load += sum(leg.boarding) / 2 if ahead else 0
        alighting = load / leg.stops_ahead
        load -= alighting
        lost += alighting * delay_min
        delay_min -= leg.turn_min
    return lost
