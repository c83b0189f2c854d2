"""The same network in SimPy, with each of the paper's assumptions kept or dropped."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from knockon._models.errors import ModelError
from knockon._models.papers.network.simulation.crossing import Crossing, order_independent, when_route_is_free
from knockon._models.papers.network.theory.layout import Network
from knockon._models.papers.network.theory.platforms import platform_shares
from knockon._models.papers.network.theory.product_form import Component, Components
from knockon._models.papers.network.theory.traffic import Stream
from knockon._models.stats.durations import gamma_durations

Steps = Generator[simpy.Event, Any, float]

WARM_UP_SHARE = 0.1  # Extra trains that fill the empty network before any is measured.
MOST_WARM_UP_TRAINS = 20_000
# A longer row of inner queues is cut to this one, with the same variance and a fixed time added.
LONGEST_TANDEM = 100


@dataclass(frozen=True)
class Variant:
    """Which assumptions are dropped."""

    general_times: bool = False
    fixed_platforms: bool = False
    real_crossings: bool = False


def _durations(mean: float, cv: float, rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from gamma_durations(mean, cv, 256, rng).tolist()


class Tandem:
    """A section. Nothing overtakes, so a train's times in all queues follow from the train before it."""

    def __init__(self, section: Component, variant: Variant, rng: np.random.Generator) -> None:
        counts = [min(queue.repeats, LONGEST_TANDEM) for queue in section.queues]
        means = [
            q.service_min * math.sqrt(q.repeats / n) for q, n in zip(section.queues, counts, strict=True)
        ]
        self.means, self.rng = np.repeat(means, counts), rng
        self.fixed_min = max(0.0, section.free_min - self.means.sum())
        self.left = np.zeros(len(self.means))
        ends = (
            {0: section.queues[0], len(self.means) - 1: section.queues[-1]} if variant.general_times else {}
        )
        self.headways = {place: _durations(q.service_min, q.cv, rng) for place, q in ends.items()}

    def run(self, now: float) -> tuple[float, float]:
        """The minutes until a train that enters now leaves, and those of them that it waits."""
        services = self.rng.standard_exponential(len(self.means)) * self.means
        for place, headways in self.headways.items():
            services[place] = next(headways)
        unhindered = now + services.cumsum()
        waited = np.maximum.accumulate(np.maximum(self.left - unhindered + services, 0))
        self.left = unhindered + waited
        return float(self.left[-1] - now + self.fixed_min), float(waited[-1])


class Replication:
    def __init__(
        self,
        network: Network,
        components: Components,
        traffic: Sequence[Stream],
        variant: Variant,
        rng: np.random.Generator,
    ) -> None:
        self.env, self.traffic, self.variant, self.rng = simpy.Environment(), traffic, variant, rng
        self.tandems = {n: Tandem(c, variant, rng) for n, c in components.items() if c.kind == "section"}
        self.occupations = {
            name: _durations(c.queues[0].service_min, c.queues[0].cv if variant.general_times else 1, rng)
            for name, c in components.items()
        }
        self.tracks: dict[str, list[simpy.Resource]] = {}
        self.shares: dict[str, dict[int, list[float]]] = {}
        self.crossings: dict[str, tuple[Crossing, int]] = {}
        self._build(network)
        self.waits: list[list[list[float]]] = [[] for _ in traffic]
        """Per stream and measured train, the wait at each component of the route."""
        self.under_way = 0
        self.longest_min = max(sum(components[name].free_min for name in s.route) for s in traffic)

    def _build(self, network: Network) -> None:
        for station in network.stations:
            if self.variant.fixed_platforms:
                self.tracks[station.name] = [simpy.Resource(self.env) for _ in range(station.tracks)]
                self.shares[station.name] = platform_shares(station, self.traffic)
            else:
                self.tracks[station.name] = [simpy.Resource(self.env, station.tracks)]
        for junction in network.junctions:
            if junction.layout == "at-grade":
                rule = when_route_is_free if self.variant.real_crossings else order_independent
                crossing = Crossing(self.env, rule)
                self.crossings |= {name: (crossing, route) for route, name in enumerate(junction.routes, 1)}
            else:
                switches = [[simpy.Resource(self.env)], [simpy.Resource(self.env)]]
                self.tracks |= dict(zip(junction.routes, switches * 2, strict=True))

    def run(self, trains: int) -> list[NDArray[np.float64]]:
        """Per stream, the waits of about so many trains in all: a row per train, a column per component.

        Trains keep coming until the last measured one has left, so that it meets a full network.
        """
        if rate := sum(stream.rate for stream in self.traffic):
            if rate * self.longest_min > MOST_WARM_UP_TRAINS:
                raise ModelError(
                    f"too much traffic to simulate: {rate * self.longest_min:,.0f} trains start "
                    "while one runs the longest route"
                )
            start = trains * WARM_UP_SHARE / rate + self.longest_min
            for number, stream in enumerate(self.traffic):
                if stream.rate:
                    self.env.process(self._source(number, start, start + trains / rate))
            self.env.run(start + trains / rate)
            while self.under_way:
                self.env.step()
        return [np.reshape(w, (-1, len(s.route))) for w, s in zip(self.waits, self.traffic, strict=True)]

    def _source(self, number: int, start: float, end: float) -> Steps:
        stream = self.traffic[number]
        gaps = _durations(1 / stream.rate, stream.cv if self.variant.general_times else 1, self.rng)
        yield self.env.timeout(self.rng.uniform(0, 1 / stream.rate))
        while True:
            self.env.process(self._train(number, is_measured=start <= self.env.now < end))
            yield self.env.timeout(next(gaps))

    def _train(self, number: int, is_measured: bool) -> Generator[simpy.Event, Any, None]:
        self.under_way += is_measured
        waits = []
        for name in self.traffic[number].route:
            waits.append((yield from self._visit(name, number)))
        if is_measured:
            self.waits[number].append(waits)
            self.under_way -= 1

    def _visit(self, name: str, number: int) -> Steps:
        arrival = self.env.now
        if name in self.tandems:
            minutes, waited = self.tandems[name].run(arrival)
            yield self.env.timeout(minutes)
            return waited
        minutes = next(self.occupations[name])
        if name in self.crossings:
            crossing, route = self.crossings[name]
            yield crossing.cross(route, minutes)
            return round(self.env.now - arrival - minutes, 6)
        with self._track(name, number).request() as turn:
            yield turn
            waited = self.env.now - arrival
            yield self.env.timeout(minutes)
        return waited

    def _track(self, name: str, number: int) -> simpy.Resource:
        tracks = self.tracks[name]
        if len(tracks) == 1:
            return tracks[0]
        return tracks[int(self.rng.multinomial(1, self.shares[name][number]).argmax())]
