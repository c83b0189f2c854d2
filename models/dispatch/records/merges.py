"""Merges in the stop sequences: stations where trains from several sides leave for the same neighbour."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from knockon._models.dispatch.theory.junction import MOST_TRACKS
from knockon._models.railway.topology import Hop, Route, Topology

STARTS = "(starts here)"
# A side with a smaller share of a merge's trains is left out, and so are those beyond the fourth.
SMALLEST_TRACK = 0.05
# The destination track ends where fewer of the trains go on together, or once it is this long.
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


def departures(
    topology: Topology, calls: pl.DataFrame, merges: Sequence[Merge], hours: tuple[int, int]
) -> pl.DataFrame:
    """One row per train planned to leave a merge within the hours, in timetable order, stopping or not.

    `merge` and `track` are positions in `merges` and in its `origins`; `call` is as in `Topology.paths`.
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
    paths = topology.paths(calls, sorted({merge.station for merge in merges})).with_row_index("row")
    actual = {
        name: name if name in paths.columns else None for name in ("actual_arrival", "actual_departure")
    }
    ends = paths.filter(pl.col("station").is_in(tracks["end_station"].implode())).select(
        "run",
        end_station="station",
        end_row="row",
        planned_end=pl.coalesce("planned_arrival", "planned_departure"),
        actual_end=actual["actual_arrival"],
    )
    return (
        paths.with_columns(
            pl.col("previous_station").fill_null(STARTS),
            planned=pl.coalesce("planned_departure", "planned_arrival"),
            actual_start=actual["actual_departure"],
        )
        .join(tracks, on=["station", "next_station", "previous_station"])
        .filter((pl.col("hour") - hours[0]) % 24 < ((hours[1] - hours[0]) % 24 or 24))
        .join(ends, on=["run", "end_station"], how="left")
        .with_columns(is_ahead=(pl.col("end_row") > pl.col("row")).fill_null(False))
        .sort("merge", "planned", "row", ~pl.col("is_ahead"), "end_row")
        .unique(["merge", "planned"], keep="first", maintain_order=True)  # Coupled portions leave as one.
        .select(
            *["merge", "track", "call", "interpolated", "service_date", "run_id", "station", "line"],
            *["direction", "planned", "planned_arrival", "planned_departure"],
            category=pl.coalesce("category", "line"),
            running_s=pl.when("is_ahead").then(
                pl.coalesce(
                    pl.col("actual_end").cast(pl.Int64) - pl.col("actual_start").cast(pl.Int64),
                    pl.col("planned_end") - pl.col("planned"),
                )
            ),
        )
    )


def with_records(trains: pl.DataFrame, calls: pl.DataFrame, shortest_stop_s: int) -> pl.DataFrame:
    """Add what happened: `delay_s`, with which a train was ready to leave, and when it `left`.

    A train that starts here has only its departure to show, and one that runs through unrecorded only
    its departure from the call before.
    """
    columns = ["arrival_delay_s", "departure_delay_s", "actual_departure", "cancelled", "resolution_s"]
    spare_s = (pl.col("planned") - pl.col("planned_arrival") - shortest_stop_s).clip(0)
    is_recorded, ran = ~pl.col("interpolated"), ~pl.col("cancelled")
    delay_s = (
        pl.when(is_recorded & pl.col("planned_arrival").is_not_null())
        .then(pl.col("arrival_delay_s") - spare_s)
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
