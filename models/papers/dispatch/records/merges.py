"""Merges in the stop sequences: stations where trains from several sides leave for the same neighbour."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from knockon._models.papers.dispatch.theory.junction import MOST_TRACKS
from knockon._models.railway.passages import Railway
from knockon._models.railway.topology import Hop, Route, Topology
from knockon._models.stats.groups import as_categories, in_order
from knockon._models.stats.stops import spare_stop_s

STARTS = "(starts here)"
# A side with a smaller share of a merge's trains is left out, and so are those beyond the fourth.
SMALLEST_TRACK = 0.05
# The destination track ends where less than this share of its trains go on together, or at this length.
SHARED_BY = 0.7
LONGEST_TRACK_S = 900


@dataclass(frozen=True)
class Merge:
    station: str
    to_station: str
    end_station: str
    """Where the destination track ends."""
    origins: tuple[str, ...]
    """For each arrival track, the neighbour that its trains come from."""


def find_merges(topology: Topology, stations: Sequence[str] = ()) -> list[Merge]:
    """Those where most trains join the busiest stream come first."""
    origins: dict[Hop, Counter[str]] = defaultdict(Counter)
    onward: dict[Hop, Counter[Route]] = defaultdict(Counter)
    for route, runs in topology.routes.items():
        for index, hop in enumerate(pairwise(route)):
            if not stations or hop[0] in stations:
                origins[hop][route[index - 1] if index else STARTS] += runs
    tracks = {
        hop: [(name, n) for name, n in _ranked(sides)[:MOST_TRACKS] if n >= SMALLEST_TRACK * sides.total()]
        for hop, sides in origins.items()
    }
    joining = {hop: sum(n for _, n in sides[1:]) for hop, sides in tracks.items() if len(sides) > 1}
    for route, runs in topology.routes.items():
        for index, hop in enumerate(pairwise(route)):
            if hop in joining:
                onward[hop][route[index + 1 :]] += runs
    return [
        Merge(*hop, _shared_until(hop, onward[hop], topology), tuple(name for name, _ in tracks[hop]))
        for hop in sorted(joining, key=lambda hop: (-joining[hop], hop))
    ]


def _ranked(counts: Counter[str]) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda item: (-item[1], item[0]))


def _shared_until(hop: Hop, onward: Counter[Route], topology: Topology) -> str:
    way: Route = hop[1:]
    elapsed_s = topology.running_s.get(hop, 0)
    routes = list(onward.items())
    while elapsed_s < LONGEST_TRACK_S:
        routes = [(r, runs) for r, runs in routes if len(r) > len(way) and r[len(way) - 1] == way[-1]]
        following: Counter[str] = Counter()
        for route, runs in routes:
            following[route[len(way)]] += runs
        name, runs = _ranked(following)[0] if following else ("", 0)
        if runs < SHARED_BY * onward.total() or name in (*hop, *way):
            break
        elapsed_s += topology.running_s.get((way[-1], name), 0)
        way += (name,)
    return way[-1]


def departures(railway: Railway, calls: pl.DataFrame, merges: Sequence[Merge]) -> pl.DataFrame:
    """One row per train planned to leave a merge within the hours, in timetable order, stopping or not.

    `merge` and `track` are positions in `merges` and in its `origins`; `call` is the passage's.
    `running_s` is the time to the end of the destination track: measured where possible, else planned.
    """
    tracks = pl.DataFrame(
        [
            (number, merge.station, merge.to_station, merge.end_station, origin, track)
            for number, merge in enumerate(merges)
            for track, origin in enumerate(merge.origins)
        ],
        schema=["merge", "station", "next_station", "end_station", "previous_station", "track"],
        orient="row",
    )
    tracks = as_categories(tracks)
    stations = {*tracks["station"], *tracks["end_station"]}
    near = railway.near(calls, stations)
    found = _departures(railway.passages(near), calls["run"], tracks)
    return found[in_order(found["merge"], found["planned"], found["call"])]


def _departures(passages: pl.DataFrame, runs: pl.Series, tracks: pl.DataFrame) -> pl.DataFrame:
    passages = passages.with_columns(runs.gather(passages["call"])).with_row_index("row")
    ends = passages.filter(pl.col("station").is_in(tracks["end_station"].implode())).select(
        "run",
        end_station="station",
        end_row="row",
        planned_end="planned_reaches",
        actual_end="actual_arrival",
    )
    actual_s, planned_s = (
        pl.col("actual_end") - pl.col("actual_departure"),
        pl.col("planned_end") - pl.col("planned"),
    )
    found = (
        passages.filter("in_hours", "leads", pl.col("station").is_in(tracks["station"].implode()))
        .with_columns(pl.col("previous_station").fill_null(STARTS), planned="planned_leaves")
        .join(tracks, on=["station", "next_station", "previous_station"])
        .join(ends, on=["run", "end_station"], how="left")
        .with_columns(is_ahead=(pl.col("end_row") > pl.col("row")).fill_null(False))
    )
    return (
        found[in_order(*found.select("row", ~pl.col("is_ahead"), "end_row"))]
        .filter(pl.col("row").ne_missing(pl.col("row").shift()))  # A run may pass the end station twice.
        .select(
            *["merge", "track", "call", "interpolated", "service_date", "run_id", "station", "line"],
            *["direction", "train_number", "planned", "planned_arrival", "planned_departure"],
            category=pl.coalesce("category", "line"),
            running_s=pl.when("is_ahead").then(pl.coalesce(actual_s, planned_s)),
        )
    )


def with_records(trains: pl.DataFrame, calls: pl.DataFrame, shortest_stop_s: int) -> pl.DataFrame:
    """Add what happened: `delay_s`, with which a train was ready to leave, and when it `left`.

    For a train that starts here this is its departure delay. For one that runs through without a row, it
    is the departure delay at its previous call.
    """
    columns = ["arrival_delay_s", "departure_delay_s", "actual_departure", "cancelled", "resolution_s"]
    is_recorded, ran = ~pl.col("interpolated"), ~pl.col("cancelled")
    delay_s = (
        pl.when(is_recorded & pl.col("planned_arrival").is_not_null())
        .then(pl.col("arrival_delay_s") - spare_stop_s("planned", shortest_stop_s))
        .otherwise("departure_delay_s")
    )
    return (
        trains.hstack(calls.select(columns)[trains["call"]])
        .with_columns(
            delay_s=pl.when(ran).then(delay_s.clip(0)),
            left=pl.when(ran & is_recorded).then("actual_departure"),
        )
        .drop(columns[:3])
    )
