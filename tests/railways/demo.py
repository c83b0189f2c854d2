"""The demo's railway, watched so as to log who waited for whom."""

import numpy as np
from simpy.resources.resource import Request

from knockon._flows.demo import simulation
from knockon._flows.demo.records import _calls
from knockon._flows.demo.timetable import trains_of_day
from tests.railways.simulation import Wait
from tests.records import call


class WatchedDay(simulation.Day):
    def __init__(self, trains, day, rng):
        self.day, self.waits, self.last, self.number = day, [], {}, {}
        self.calling = {stop: train.number for train in trains for stop in train.stops}
        super().__init__(trains, rng)

    def _note(self, train, by, kind, station, seconds):
        if seconds > 0:
            self.waits.append(Wait(self.day, self.number[train.number], by, kind, station, seconds))

    def _run(self, train):
        self.number[train.number] = train.number
        for event in super()._run(train):
            since = self.env.now
            yield event
            self.moving = train
            if isinstance(event, Request):
                stop = train.stops[len(self.passages[train.number])]
                self._note(
                    train, self.last.get(event.resource), "platform", stop.station, self.env.now - since
                )
                self.last[event.resource] = self.number[train.number] + (stop.station == train.turns_at)

    def _stand(self, train, stop):
        if stop.station == train.turns_at:
            self.number[train.number] += 1
            too_late_s = self.env.now + simulation.SHORTEST_TURN_S - stop.departure_s
            self._note(train, train.number, "turn", stop.station, too_late_s)
        steps = super()._stand(train, stop)
        yield next(steps)
        since = self.env.now
        yield from steps
        if self.env.now > since:
            arrivals = self.arrived[stop.station, train.waits[stop.station][0]]
            _, last = max(
                (arrived.value if arrived.triggered else np.inf, self.calling[its])
                for its, arrived in arrivals.items()
                if simulation.TRANSFER_S <= stop.departure_s - its.arrival_s <= simulation.LONGEST_TRANSFER_S
            )
            self._note(train, last, "connection", stop.station, self.env.now - since)

    def _lost_s(self, chance, mean_s):
        self.drawn = [*getattr(self, "drawn", [])[-1:], super()._lost_s(chance, mean_s)]
        return self.drawn[-1]

    def _enter_section(self, stop, ahead):
        entry_s, exit_s = super()._enter_section(stop, ahead)
        free_s = (ahead.arrival_s - stop.departure_s) * (1 - simulation.RUNNING_SUPPLEMENT) + sum(self.drawn)
        section = stop.station, ahead.station
        for station, seconds in zip(
            section, (entry_s - self.env.now, exit_s - entry_s - free_s), strict=True
        ):
            self._note(self.moving, self.last.get(section), "headway", station, round(seconds, 3))
        self.last[section] = self.number[self.moving.number]
        return entry_s, exit_s


def simulate_demo(days=28, seed=0, whole_minutes=False):
    """As `simulate`, with the weekday timetable on every day."""
    rng, trains, rows, waits = np.random.default_rng(seed), trains_of_day(False), [], []
    step = 60 if whole_minutes else 1
    for day in range(days):
        ran = WatchedDay(trains, day, rng)
        waits += ran.waits
        for train in (train for train in trains if train.number in ran.passages):
            for _, _, number, line, _, station, platform, *times, _ in _calls(
                train, day, ran.passages[train.number]
            ):
                minutes = (None if seconds is None else seconds / 60 for seconds in times[::2])
                late = [seconds and seconds // step * step for seconds in times[1::2]]
                rows.append(
                    call(number, station, *minutes, late, day, line=str(line), planned_platform=platform)
                )
    return rows, waits
