"""Days on a simulated railway, with a log of who waited for whom. All figures are invented.

Every draw depends on the day, the train and the station alone, so a changed timetable meets the same mishaps.
"""

import math
import random
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

import simpy

from tests.records import call


class Stop(NamedTuple):
    station: str
    arrival_s: int
    departure_s: int
    platform: str | None
    """Empty where the train runs through, which leaves no record."""


@dataclass(frozen=True)
class Train:
    number: int
    line: str
    stops: tuple[Stop, ...]
    stock_from: int | None = None
    """The train that turns into this one."""


@dataclass(frozen=True, eq=False)
class Railway:
    trains: tuple[Train, ...]
    single_track: frozenset[frozenset[str]] = frozenset()
    holds: dict[tuple[str, str, str], int] = field(default_factory=dict)
    """By station, line and feeder line: the delay up to which the train waits."""
    headway_s: int = 150
    headways_s: dict[str, int] = field(default_factory=dict)
    """Where a station's differs."""
    clearance_s: int = 75
    crossing_s: int = 40
    turn_s: int = 330
    transfer_s: int = 150
    dwell_s: int = 40
    jitter_s: int = 0
    """Every separation is longer by up to this much, at random."""
    supplement: float = 0.06
    mishaps: float = 1.0
    """Scales every train's own losses."""
    arrives_early: bool = True
    keeps_order_s: int = 0
    """At a merge a train waits up to this long for the one planned before it, if that is approaching."""
    shows_platforms: bool = True
    blocking: bool = True
    """Without it no train ever waits for another."""


class Wait(NamedTuple):
    day: int
    train: int
    by: int
    kind: str
    station: str
    seconds: float


@cache
def draws(day, train, station, mishaps, jitter_s):
    """Seconds lost at the start, at the stop and on the way to it, and the jitter."""
    draw = random.Random(f"{day} {train} {station}")
    scale = mishaps * random.Random(day).lognormvariate(0, 0.15)

    def lost(chance, mean_s):
        return (draw.random() < chance) * draw.expovariate(1 / mean_s) * scale

    on_the_way = lost(0.8, 10) + lost(0.03, 200)
    at_stop = lost(0.5, 15) + lost(0.015, 150)
    return lost(0.35, 100) + lost(0.03, 420), at_stop, on_the_way, draw.random() * jitter_s


class Day:
    def __init__(self, railway, day, seed=0):
        self.railway, self.day, self.seed, self.env = railway, day, seed, simpy.Environment()
        self.trains = {train.number: train for train in railway.trains}
        self.turning = {train.stock_from for train in railway.trains}
        self.waits, self.times, self.bound_for = [], {}, set()
        self.happened = defaultdict(self.env.event)
        self.platforms = defaultdict(lambda: simpy.Resource(self.env))
        self.last_on, self.handed_over = {}, {}
        self.entered, self.left = (defaultdict(lambda: (-math.inf, None)) for _ in range(2))
        self.planned_into, self.arrivals = defaultdict(list), defaultdict(list)
        for train in railway.trains:
            for stop, ahead in zip(train.stops, train.stops[1:], strict=False):
                self.planned_into[stop.station, ahead.station].append((stop.departure_s, train.number, stop))
                self.arrivals[ahead.station, train.line].append((ahead.arrival_s, train.number))
            self.env.process(self._run(train))
        self.env.run()

    def _draws(self, train, stop):
        railway = self.railway
        return draws(f"{self.seed} {self.day}", train.number, stop.station, railway.mishaps, railway.jitter_s)

    def _until(self, time_s):
        return self.env.timeout(max(0, time_s - self.env.now))

    def _note(self, train, by, kind, stop, seconds):
        if seconds > 0:
            self.waits.append(Wait(self.day, train.number, by, kind, stop.station, seconds))

    def _wait(self, event, train, by, kind, stop):
        if self.railway.blocking:
            since = self.env.now
            yield event
            self._note(train, by, kind, stop, self.env.now - since)

    def _run(self, train):
        railway, first = self.railway, train.stops[0]
        for stop, ahead in zip(train.stops, [*train.stops[1:], None], strict=True):
            at_start, at_stop, _, jitter_s = self._draws(train, stop)
            if stop is first:
                claim = yield from self._start(train, stop, at_start, jitter_s)
            else:
                claim = yield from self._take_platform(train, stop)
            arrival_s = self.env.now
            self.happened["arrived", train.number, stop.station].succeed(arrival_s)
            if ahead and stop.platform:
                if stop is not first:
                    yield self._until(max(stop.departure_s, arrival_s + railway.dwell_s) + at_stop)
                yield from self._hold_connections(train, stop, jitter_s)
            reaches_s = (yield from self._enter(train, stop, ahead, jitter_s)) if ahead else None
            self.times[train.number, stop.station] = arrival_s, self.env.now
            if not ahead and train.number in self.turning:
                self.handed_over[train.number] = claim
            else:
                self._release(claim, railway.clearance_s + jitter_s + (0 if ahead else 90), train)
            if ahead:
                yield self._until(reaches_s)

    def _start(self, train, stop, late_s, jitter_s):
        stock = self.trains.get(train.stock_from)
        if not stock:
            yield self._until(stop.departure_s + late_s - 60)
            claim = yield from self._take_platform(train, stop)
            yield self.env.timeout(60)
            return claim
        yield self._until(stop.departure_s + late_s)
        arrived = self.happened["arrived", stock.number, stock.stops[-1].station]
        yield from self._wait(arrived, train, stock.number, "turn", stop)
        if self.railway.blocking:
            turned = self._until(arrived.value + self.railway.turn_s + jitter_s)
            yield from self._wait(turned, train, stock.number, "turn", stop)
        return self.handed_over.get(stock.number)

    def _take_platform(self, train, stop):
        if not (stop.platform and self.railway.blocking):
            return None
        place, since = (stop.station, stop.platform), self.env.now
        claim = self.platforms[place].request()
        yield claim
        self._note(train, self.last_on.get(place), "platform", stop, self.env.now - since)
        return place, claim

    def _release(self, claim, after_s, train):
        if claim:
            place, request = claim
            self.last_on[place] = train.number
            self.env.timeout(after_s).callbacks.append(lambda _: self.platforms[place].release(request))

    def _hold_connections(self, train, stop, jitter_s):
        for (station, line, feeder_line), limit_s in self.railway.holds.items():
            if (station, line) != (stop.station, train.line):
                continue
            for planned_s, feeder in self.arrivals[station, feeder_line]:
                if 120 <= stop.departure_s - planned_s <= 600:
                    arrived, gives_up = self.happened["arrived", feeder, station], stop.departure_s + limit_s
                    yield from self._wait(arrived | self._until(gives_up), train, feeder, "connection", stop)
                    if arrived.triggered:
                        changed = self._until(
                            min(gives_up, arrived.value + self.railway.transfer_s + jitter_s)
                        )
                        yield from self._wait(changed, train, feeder, "connection", stop)

    def _enter(self, train, stop, ahead, jitter_s):
        """Waits for the section, and gives the time at which the train reaches its end."""
        railway, section = self.railway, (stop.station, ahead.station)
        before = [other for other in self.planned_into[section] if other[0] < stop.departure_s]
        if railway.keeps_order_s and before:
            _, other, its_stop = max(before)
            if its_stop.platform != stop.platform and (other, stop.station) in self.bound_for:
                in_turn = self.happened["booked", other, section] | self.env.timeout(railway.keeps_order_s)
                yield from self._wait(in_turn, train, other, "headway", stop)

        def behind(time_s, last, separation_s, kind, where):
            later_s = max(time_s, last[0] + separation_s + jitter_s) if railway.blocking else time_s
            self._note(train, last[1], kind, where, later_s - time_s)
            return later_s

        entry_s, headway_s = self.env.now, railway.headways_s.get(stop.station, railway.headway_s)
        if frozenset(section) in railway.single_track:
            entry_s = behind(entry_s, self.left[section[::-1]], railway.crossing_s, "crossing", stop)
        entry_s = behind(entry_s, self.entered[section], headway_s, "headway", stop)
        running_s = (ahead.arrival_s - stop.departure_s) * (1 - railway.supplement)
        exit_s = entry_s + running_s + self._draws(train, ahead)[2]
        if not railway.arrives_early:
            exit_s = max(exit_s, ahead.arrival_s)
        exit_s = behind(exit_s, self.left[section], headway_s, "headway", ahead)
        self.entered[section], self.left[section] = (entry_s, train.number), (exit_s, train.number)
        self.happened["booked", train.number, section].succeed()
        yield self._until(entry_s)
        self.bound_for.add((train.number, ahead.station))
        return exit_s

    def late_s(self):
        """The sum of the late arrivals' delays, as `calls` would give them."""
        return sum(
            max(0, round(self.times[train.number, stop.station][0] - stop.arrival_s))
            for train in self.railway.trains
            for stop in train.stops[1:]
            if stop.platform
        )

    def calls(self, whole_minutes=False):
        """Rows of plain calls."""
        step = 60 if whole_minutes else 1
        for train in self.railway.trains:
            for stop in (stop for stop in train.stops if stop.platform):
                planned = stop.arrival_s, stop.departure_s
                actual = self.times[train.number, stop.station]
                late = [round(real - plan) // step * step for real, plan in zip(actual, planned, strict=True)]
                arrival = None if stop is train.stops[0] else stop.arrival_s / 60
                departure = None if stop is train.stops[-1] else stop.departure_s / 60
                platform = stop.platform if self.railway.shows_platforms else None
                columns = {"line": train.line, "planned_platform": platform}
                yield call(train.number, stop.station, arrival, departure, late, self.day, **columns)


_day = lru_cache(maxsize=128)(Day)
"""Many tests ask for the first days of the same few railways."""


def simulate(railway, days=28, seed=0, whole_minutes=False):
    """The plain calls of these days, and the true waits."""
    ran = [_day(railway, day, seed) for day in range(days)]
    return [row for day in ran for row in day.calls(whole_minutes)], [
        wait for day in ran for wait in day.waits
    ]
