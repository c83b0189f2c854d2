"""The railway behind the stop sequences: which stations are neighbours, and where lines part.

A hop is a train's run from one of its rows to the next. A fast train has no row where it runs through,
so its hop from A to C is matched to the stopping trains' A-B-C. Only planned times are read.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

import polars as pl

from knockon._models.railway.ways import STOP_LOSS_S, Hop, Route, find_ways, without_stop_s
from knockon._models.records.calls import first_run_like, planned_leaves, planned_time

# A branch with a smaller share of a trunk's trains is a diversion, not a junction.
SMALLEST_BRANCH = 0.05


class Fork(NamedTuple):
    """Trains from the neighbour `trunk` part at `station`. `branch_b` is the busier branch."""

    station: str
    trunk: str
    branch_b: str
    branch_c: str
    trains: int


@dataclass(frozen=True)
class Topology:
    patterns: dict[Route, int]
    """Runs per stop sequence."""
    running_s: dict[Hop, float]
    """Median planned time between successive calls, under both orders of the two stations."""
    ways: dict[Hop, Route]
    """For each hop that runs through stations, all its stations from end to end."""

    def route(self, stops: Sequence[str]) -> Route:
        """The stops with the stations run through between them."""
        return (*stops[:1], *(name for hop in pairwise(stops) for name in self.ways.get(hop, hop)[1:]))

    @cached_property
    def routes(self) -> Counter[Route]:
        """Runs per sequence of stations, called at or run through."""
        routes: Counter[Route] = Counter()
        for stops, runs in self.patterns.items():
            routes[self.route(stops)] += runs
        return routes

    @cached_property
    def neighbours(self) -> dict[str, Counter[str]]:
        """For each station, the trains that leave it for each physical neighbour."""
        trains: dict[str, Counter[str]] = defaultdict(Counter)
        for route, runs in self.routes.items():
            for here, there in pairwise(route):
                trains[here][there] += runs
                trains[there][here] += 0
        return dict(trains)

    def forks(self) -> list[Fork]:
        """Each station's busiest trunk with two branches, the busiest station first."""
        through: dict[Hop, Counter[str]] = defaultdict(Counter)
        for route, runs in self.routes.items():
            for before, here, after in zip(route, route[1:], route[2:], strict=False):
                if before != after and len(self.neighbours[here]) > 2:
                    through[here, before][after] += runs
                    through[here, after][before] += runs
        found = [
            Fork(station, trunk, b, c, to_b + to_c)
            for (station, trunk), onward in through.items()
            for (b, to_b), (c, to_c) in combinations(sorted(onward.items(), key=lambda n: (-n[1], n[0])), 2)
            if to_c >= SMALLEST_BRANCH * (to_b + to_c)
        ]
        busiest: dict[str, Fork] = {}
        for fork in sorted(found, key=lambda fork: (-fork.trains, fork)):
            busiest.setdefault(fork.station, fork)
        return list(busiest.values())

    def busiest_way(self, here: str, there: str) -> Route:
        """The stations over which most trains run between these two. Empty if no train joins them.

        A train that passes one of the two twice, as on a ring, counts for its quickest way between them.
        """
        ways: Counter[Route] = Counter()
        for route, runs in self.routes.items():
            if stretches := _stretches(route, here, there):
                ways[min(stretches, key=self._running_s_along)] += runs
        return max(ways, key=lambda way: (ways[way], -self._running_s_along(way)), default=())

    def _running_s_along(self, way: Route) -> float:
        return sum(self.running_s[hop] for hop in pairwise(way))

    @cached_property
    def run_through(self) -> pl.DataFrame:
        """One row per hop and station run through, with the share of the hop's time that lies before it."""
        rows = []
        for hop, way in self.ways.items():
            *elapsed, total = accumulate(without_stop_s(self.running_s[link]) for link in pairwise(way))
            rows += [(*hop, name, part / total) for name, part in zip(way[1:-1], elapsed, strict=True)]
        names = dict.fromkeys(["station", "next_station", "through"], pl.Categorical())
        return pl.DataFrame(rows, schema={**names, "share": pl.Float64()}, orient="row")


def _stretches(route: Route, here: str, there: str) -> list[Route]:
    """Each part of the route that joins the two stations, from `here` on. Those run that way come first."""
    ends = [position for position, name in enumerate(route) if name in (here, there)]
    parts = [route[start : end + 1] for start, end in pairwise(ends) if route[start] != route[end]]
    return [part for part in parts if part[0] == here] + [part[::-1] for part in parts if part[0] != here]


def learn_topology(calls: pl.DataFrame) -> Topology:
    """Learn the topology from prepared calls or a timetable, which must hold whole runs in running order."""
    hops = (
        calls.lazy()
        .select("station", "next_station", seconds=planned_time.shift(-1) - planned_leaves)
        .filter(pl.col("station") != pl.col("next_station"))
        .group_by("station", "next_station")
        .agg(pl.col("seconds").median().clip(STOP_LOSS_S / 2), pl.len())
        .sort("len", "station", "next_station")
        .collect()
    )
    running_s: dict[Hop, float] = {}
    for here, there, seconds, _ in hops.iter_rows():  # The busier direction comes last and so decides.
        running_s[here, there] = running_s[there, here] = seconds
    stops = calls.select("run", "station").filter(calls["station"].ne_missing(calls["previous_station"]))
    stops = stops.with_columns(pattern=first_run_like(stops, "station"))
    sequences = (
        stops.group_by("pattern")
        .agg(pl.col("station").filter(pl.col("run") == pl.col("pattern")), pl.col("run").n_unique())
        .drop("pattern")
    )
    patterns = dict(sorted((tuple(stations), runs) for stations, runs in sequences.iter_rows()))
    return Topology(patterns, running_s, find_ways(patterns, running_s))
