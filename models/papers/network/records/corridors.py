"""Which stretches of railway are modelled."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from knockon._models.errors import ModelError
from knockon._models.papers.network.options import NamedCorridor, Options
from knockon._models.railway.free_running import LONGEST_SECTION_S
from knockon._models.railway.topology import Hop, Route, Topology
from knockon._models.records.calls import along_run
from knockon._models.stats.groups import grouped

# A corridor grows while this share of its busiest link's trains runs over all of it, up to this length.
THROUGH_SHARE = 1 / 3
LONGEST_S = 3600
# The corridors of Huisman, Boucherie and van Dijk (2002), with the stations that they model.
PAPER_CORRIDORS = [NamedCorridor(stations=[start, "GD", "GDG", "WD", "UT"]) for start in ("RTD", "GVC")]

# A route's stations and runs, and the positions in it of a corridor's first and last station.
Overlap = tuple[Route, int, int, int]


@dataclass(frozen=True)
class Corridor:
    """One direction."""

    name: str
    stations: Route
    """Every station, also those that no train calls at."""
    named: NamedCorridor | None = None

    @property
    def settings(self) -> NamedCorridor:
        return self.named or NamedCorridor(stations=[self.stations[0], self.stations[-1]])


def along(passages: pl.DataFrame, corridor: Corridor) -> pl.DataFrame:
    """The passages at the corridor's stations, with their `position` from 0.

    A `trip` is a run's unbroken stretch in the corridor's direction. On a trip, a passage `comes` from the
    corridor's previous station, and `goes` on to its next.
    """
    station, stations = grouped(passages, ["station"])
    positions = {name: position for position, name in enumerate(corridor.stations)}
    position = pl.Series([positions.get(name) for name in stations["station"]], dtype=pl.Int64).gather(
        station
    )
    comes = (
        (pl.col("position") == along_run("position", 1) + 1)
        & (pl.col("previous_station") == along_run("station", 1))
        & (pl.col("planned_reaches") - along_run("planned_leaves", 1) <= LONGEST_SECTION_S)
    )
    return (
        passages.with_columns(position=position)
        .drop_nulls("position")
        .with_columns(comes=comes.fill_null(False))
        .with_columns(goes=pl.col("comes").shift(-1, fill_value=False), trip=(~pl.col("comes")).cum_sum())
    )


def both_directions(found: Sequence[tuple[Route, NamedCorridor | None]]) -> list[Corridor]:
    """Corridors with the same ends are told apart by a number."""
    corridors, seen = [], Counter[str]()
    for way, named in found:
        for stations in (way, way[::-1]):
            name = f"{stations[0]} to {stations[-1]}"
            seen[name] += 1
            corridors.append(Corridor(name if seen[name] == 1 else f"{name} ({seen[name]})", stations, named))
    return corridors


def named_way(topology: Topology, stations: Sequence[str]) -> Route:
    """From each named station to the next, the way that most trains take."""
    if unknown := [name for name in stations if name not in topology.neighbours]:
        raise ModelError(f"no train of the training period runs to or from {', '.join(unknown)}")
    whole: Route = (stations[0],)
    for here, there in pairwise(stations):
        if not (way := topology.busiest_way(here, there)):
            raise ModelError(f"no train runs between {here} and {there}; name the stations where lines meet")
        whole += way[1:]
    if twice := [name for name in whole if whole.count(name) > 1]:
        raise ModelError(f"it passes {twice[0]} twice; name its stations in running order")
    return whole


def default_ways(
    topology: Topology, options: Options, stations: set[str]
) -> list[tuple[Route, NamedCorridor | None]]:
    """The paper's corridors that the source has, and then its busiest."""
    found: dict[Route, NamedCorridor | None] = {}
    for named in PAPER_CORRIDORS if options.paper_corridors else []:
        with suppress(ModelError):
            found[named_way(topology, named.stations)] = named
    for way in enough_ways(topology, options.busiest, stations) if options.busiest else []:
        if way not in found and way[::-1] not in found:
            found[way] = None
    return list(found.items())


def enough_ways(topology: Topology, count: int, stations: set[str]) -> list[Route]:
    """The `count` busiest corridors, and the busiest through each of the stations that those miss."""
    lacking = stations & topology.neighbours.keys()
    found = []
    for rank, way in enumerate(busiest_ways(topology)):
        if rank >= count and not lacking:
            break
        if rank < count or lacking & set(way):
            found.append(way)
            lacking -= set(way)
    return found


def busiest_ways(topology: Topology) -> Iterator[Route]:
    """Corridors that share no link, each grown from the busiest link left. Single links come last."""
    overlaps: dict[Hop, list[Overlap]] = defaultdict(list)
    for route, runs in topology.routes.items():
        for way in (route, route[::-1]):
            for start, link in enumerate(pairwise(way)):
                if link[0] < link[1]:
                    overlaps[link].append((way, runs, start, start + 1))
    taken: set[frozenset[str]] = set()
    single = []
    for link in sorted(overlaps, key=lambda link: (-_runs(overlaps[link]), link)):
        if frozenset(link) not in taken:
            way = _grown(link, overlaps[link], taken, topology)
            taken |= {frozenset(hop) for hop in pairwise(way)}
            if len(way) > 2:
                yield way
            else:
                single.append(way)
    yield from single


def _runs(overlaps: Sequence[Overlap]) -> int:
    return sum(runs for _, runs, _, _ in overlaps)


def _grown(way: Route, overlaps: list[Overlap], taken: set[frozenset[str]], topology: Topology) -> Route:
    """Add one station at a time, at whichever end keeps the most trains running over the whole."""
    fewest = THROUGH_SHARE * _runs(overlaps)
    while sum(topology.running_s[hop] for hop in pairwise(way)) < LONGEST_S:
        longer: dict[Route, list[Overlap]] = defaultdict(list)
        for route, runs, start, end in overlaps:
            for first, last, added in ((start - 1, end, start - 1), (start, end + 1, end)):
                is_free = frozenset(route[added : added + 2]) not in taken
                if first >= 0 and last < len(route) and is_free:
                    longer[route[first : last + 1]].append((route, runs, first, last))
        choices = sorted(other for other in longer if len(set(other)) == len(other))
        best = max(choices, key=lambda other: _runs(longer[other]), default=None)
        if best is None or _runs(longer[best]) < fewest:
            break
        way, overlaps = best, longer[best]
    return way
