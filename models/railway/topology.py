"""The railway behind the stop sequences: which stations are neighbours, and where lines part.

A fast train has no row where it runs through, so its hop from A to C is laid over the stopping
trains' A-B-C. Only planned columns are read, so a timetable will do as well as records.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

import polars as pl

from knockon._models.calls import along_run
from knockon._models.railway.ways import STOP_LOSS_S, Hop, Route, find_ways, unstopped

# A branch with a smaller share of a trunk's trains is a diversion, not a junction.
SMALLEST_BRANCH = 0.05

_RUN = ["service_date", "run", "run_id", "train_number", "line", "direction", "category", "utc_offset_s"]


class Junction(NamedTuple):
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

    def junctions(self) -> list[Junction]:
        """Each station's busiest trunk with two branches, the busiest station first."""
        through: dict[Hop, Counter[str]] = defaultdict(Counter)
        for route, runs in self.routes.items():
            for before, here, after in zip(route, route[1:], route[2:], strict=False):
                if before != after and len(self.neighbours[here]) > 2:
                    through[here, before][after] += runs
                    through[here, after][before] += runs
        found = [
            Junction(station, trunk, b, c, to_b + to_c)
            for (station, trunk), onward in through.items()
            for (b, to_b), (c, to_c) in combinations(sorted(onward.items(), key=lambda n: (-n[1], n[0])), 2)
            if to_c >= SMALLEST_BRANCH * (to_b + to_c)
        ]
        busiest: dict[str, Junction] = {}
        for junction in sorted(found, key=lambda junction: (-junction.trains, junction)):
            busiest.setdefault(junction.station, junction)
        return list(busiest.values())

    def paths(self, calls: pl.DataFrame, stations: Sequence[str] = ()) -> pl.DataFrame:
        """The whole runs that touch any of the stations, with a row added wherever they run through.

        An added row is `interpolated` and `passes`; its planned and any actual times lie `share` of
        the way between the calls on either side. `call` is the position in `calls` of the row itself,
        or else of the call before it. `previous_station` and `next_station` are physical neighbours.
        """
        kinds = [kind for kind in ("planned", "actual") if f"{kind}_arrival" in calls.columns]
        times = [f"{kind}_{event}" for kind in kinds for event in ("arrival", "departure")]
        rows = calls.select(*_RUN, *times, "station", "next_station", "passes").with_row_index("call")
        hop, between = ["station", "next_station"], self._between
        if stations:
            crossing = between.filter(pl.col("through").is_in(stations))
            runs = pl.concat(
                [rows.filter(pl.col("station").is_in(stations)), rows.join(crossing, on=hop, how="semi")]
            )
            rows = rows.filter(pl.col("run").is_in(runs["run"].unique().implode()))

        rows = rows.with_columns(
            planned_leaves=pl.coalesce("planned_departure", "planned_arrival"),
            planned_reaches=pl.coalesce("planned_arrival", "planned_departure").shift(-1),
        )
        if "actual" in kinds:
            rows = rows.with_columns(
                actual_leaves="actual_departure", actual_reaches=pl.col("actual_arrival").shift(-1)
            )
        added = rows.join(between, on=hop).with_columns(
            *(_passing_time(name.partition("_")[0]).alias(name) for name in times),
            station="through",
            passes=True,
        )
        columns = ["call", "share", *_RUN, "station", *times, "passes"]
        local = pl.coalesce("planned_arrival", "planned_departure") + pl.col("utc_offset_s")
        return (
            pl.concat([rows.with_columns(share=0.0).select(columns), added.select(columns)])
            .sort("call", "share")
            .with_columns(
                interpolated=pl.col("share") > 0,
                hour=(local // 3600 % 24).cast(pl.Int8),
                previous_station=along_run("station", 1),
                next_station=along_run("station", -1),
            )
        )

    @cached_property
    def _between(self) -> pl.DataFrame:
        """One row per hop and station run through, with the share of the hop's time that lies before it."""
        rows = []
        for hop, way in self.ways.items():
            *elapsed, total = accumulate(unstopped(self.running_s[link]) for link in pairwise(way))
            rows += [(*hop, name, part / total) for name, part in zip(way[1:-1], elapsed, strict=True)]
        names = dict.fromkeys(["station", "next_station", "through"], pl.String())
        return pl.DataFrame(rows, schema={**names, "share": pl.Float64()}, orient="row")


def learn_topology(calls: pl.DataFrame) -> Topology:
    """From prepared calls or a timetable, in whole runs and running order."""
    reaches = pl.coalesce("planned_arrival", "planned_departure").shift(-1)
    hops = (
        calls.lazy()
        .select(
            "station", "next_station", seconds=reaches - pl.coalesce("planned_departure", "planned_arrival")
        )
        .filter(pl.col("station") != pl.col("next_station"))
        .group_by("station", "next_station")
        .agg(pl.col("seconds").median().clip(STOP_LOSS_S / 2), pl.len())
        .sort("len", "station", "next_station")
        .collect()
    )
    running_s: dict[Hop, float] = {}
    for here, there, seconds, _ in hops.iter_rows():  # The busier direction comes last and so decides.
        running_s[here, there] = running_s[there, here] = seconds
    patterns = _patterns(calls)
    return Topology(patterns, running_s, find_ways(patterns, running_s))


def _patterns(calls: pl.DataFrame) -> dict[Route, int]:
    """Runs are told apart by a hash, so that only one of each kind is spelt out."""
    hashes = calls.select("run", key=pl.struct("station", "next_station").hash() // 2**16)
    kinds = hashes.group_by("run").agg(pl.col("key").sum()).group_by("key").agg(pl.col("run").min(), pl.len())
    spelt = calls.select("run", "station").join(kinds, on="run", maintain_order="left")
    patterns: Counter[Route] = Counter()
    for _, stops, runs in spelt.group_by("run").agg("station", pl.col("len").first()).iter_rows():
        patterns[tuple(name for name, last in zip(stops, [None, *stops], strict=False) if name != last)] += (
            runs
        )
    return dict(sorted(patterns.items()))


def _passing_time(kind: str) -> pl.Expr:
    leaves, reaches = pl.col(f"{kind}_leaves"), pl.col(f"{kind}_reaches")
    return leaves + ((reaches - leaves) * pl.col("share")).round().cast(pl.Int64)
