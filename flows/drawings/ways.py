"""The stations along which a diagram is drawn."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from statistics import mean

import networkx as nx

from knockon._models.railway.topology import Topology
from knockon._models.railway.ways import Route, without_stop_s
from knockon._report.drawings.time_distance import Stop

# The diagram of a place reaches this many stations to either side.
REACH = 6
# Stations are drawn at least this share of their mean distance apart, or their names would overlap.
CLOSEST = 0.55


def graph_of(topology: Topology) -> "nx.Graph[str]":
    """Physical neighbours, with the running time between them as `weight`."""
    graph: nx.Graph[str] = nx.Graph()
    for here, neighbours in sorted(topology.neighbours.items()):
        for there in sorted(neighbours):
            graph.add_edge(here, there, weight=without_stop_s(topology.running_s[here, there]))
    return graph


def way_between(topology: Topology, here: str, there: str) -> Route:
    """The way of most through trains; without any, the quickest. Empty if no line joins the two."""
    way = topology.busiest_way(here, there)
    if way and len(set(way)) == len(way):
        return way
    try:
        return tuple(nx.shortest_path(graph_of(topology), here, there, weight="weight"))
    except (nx.NetworkXNoPath, nx.NodeNotFound):
        return ()


def way_through(topology: Topology, station: str, toward: str | None = None) -> Route:
    """The line on which most trains pass the station, by way of the neighbour `toward` if it is one."""
    neighbours = topology.neighbours.get(station)
    if not neighbours:
        return ()
    way: Route = (station, toward if toward and toward in neighbours else neighbours.most_common(1)[0][0])
    routes = [(route, runs) for route, runs in topology.routes.items() if station in route]
    for _ in range(2):  # First beyond the neighbour, then on the station's other side.
        while len(way) - way.index(station) <= REACH and (onward := _onward(routes, way)):
            way = (*way, onward)
        way = way[::-1]
    return way


def _onward(routes: Sequence[tuple[Route, int]], way: Route) -> str | None:
    """Where most trains go that have run over the way's last section."""
    trains: dict[str, int] = {}
    for route, runs in routes:
        for stations in (route, route[::-1]):
            for before, here, after in zip(stations, stations[1:], stations[2:], strict=False):
                if (before, here) == way[-2:] and after not in way:
                    trains[after] = trains.get(after, 0) + runs
    return max(trains, key=trains.__getitem__, default=None)


def stops(topology: Topology, way: Route, names: Mapping[str, str]) -> list[Stop]:
    running_s = [without_stop_s(topology.running_s[link]) for link in pairwise(way)]
    spaced = (max(seconds, CLOSEST * mean(running_s)) for seconds in running_s)
    positions = accumulate(spaced, initial=0.0)
    return [Stop(code, names.get(code, code), round(at)) for code, at in zip(way, positions, strict=True)]
