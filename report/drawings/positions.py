"""Where a map puts each station: by its coordinates, or else by the running times between them."""

import heapq
import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np

Point = tuple[float, float]
"""East and north, in any one unit."""

# A layout's cost grows with the square of its stations, so beyond this many only junctions and ends count.
LAID_OUT = 200
# Beyond this many even of those, the quick first layout is not improved.
IMPROVED = 900
# After this many rounds, more no longer change what the eye sees of a national network.
ROUNDS = 100
# A section is drawn no longer than this, or one express to a city abroad would shrink all the rest.
LONGEST_S = 900
# The gap between unconnected networks, as a share of the map's width.
GAP = 0.06
# Their rows are made long enough for a map about this much wider than high.
LANDSCAPE = 2.5


class Between(NamedTuple):
    """A station that lies on the straight line between two others, `share` of the way along."""

    station: str
    before: str
    after: str
    share: float


def by_coordinates(graph: "nx.Graph[str]", degrees: Mapping[str, Point]) -> dict[str, Point]:
    """A station without coordinates is placed if it lies on a line between two that have them."""
    shrink = math.cos(math.radians(np.median([north for _, north in degrees.values()])))
    points = {station: (east * shrink, north) for station, (east, north) in degrees.items()}
    return _restore(points, _contract(graph.copy(), set(graph) - set(points), 0))


def schematic(graph: "nx.Graph[str]") -> dict[str, Point]:
    """Networks that do not touch stand in rows, the largest first."""
    parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda part: (-len(part), part))
    layouts = [_lay_out(graph, part) for part in parts]
    sizes = np.array([layout.max(axis=0) for layout in layouts])
    width = max(sizes[:, 0].max(), math.sqrt(LANDSCAPE * sizes.prod(axis=1).sum()))
    points: dict[str, Point] = {}
    left, top, bottom = 0.0, 0.0, 0.0
    for part, layout in zip(parts, layouts, strict=True):
        if left and left + layout[:, 0].max() > width:
            left, top = 0.0, bottom - GAP * width
        points |= {station: (left + x, top - y) for station, (x, y) in zip(part, layout, strict=True)}
        left, bottom = left + layout[:, 0].max() + GAP * width, min(bottom, top - layout[:, 1].max())
    return points


def _lay_out(graph: "nx.Graph[str]", part: list[str]) -> np.ndarray:
    """Kamada and Kawai's layout of one connected part, in seconds of running from its corner."""
    core: nx.Graph[str] = nx.Graph()
    core.add_nodes_from(part)
    core.add_weighted_edges_from(
        (a, b, min(seconds, LONGEST_S)) for a, b, seconds in graph.edges(part, "weight")
    )
    removed = _contract(core, part, LAID_OUT)
    apart_s = nx.floyd_warshall_numpy(core)
    layout = _classical_scaling(apart_s)
    if 2 < len(core) <= IMPROVED:
        layout = _majorised(layout, apart_s)
    points = _restore({name: (x, y) for name, (x, y) in zip(core, layout, strict=True)}, removed)
    placed = np.array([points[station] for station in part])
    return np.asarray(placed - placed.min(axis=0))


def _classical_scaling(apart: np.ndarray) -> np.ndarray:
    """A first layout without twists, with its long side level. The jitter parts branches that coincide."""
    centring = np.eye(len(apart)) - 1 / len(apart)
    values, vectors = np.linalg.eigh(-centring @ apart**2 @ centring / 2)
    layout = vectors[:, [-1, -2]] * np.sqrt(values[[-1, -2]].clip(0))
    return np.asarray(layout + np.random.default_rng(0).normal(0, apart.max() / 1000, layout.shape))


def _majorised(layout: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """Stress majorisation: every round lowers the squared relative errors of the distances."""
    weights = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    # Adding a constant makes the Laplacian invertible, and only centres the result.
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + weights.mean())
    for _ in range(ROUNDS):
        points = layout[:, 0] + 1j * layout[:, 1]
        drawn = np.abs(points[:, None] - points)
        push = np.divide(weights * apart, drawn, out=np.zeros_like(apart), where=drawn > 0)
        layout = inverse @ (push.sum(axis=1, keepdims=True) * layout - push @ layout)
    return layout


def _contract(graph: "nx.Graph[str]", candidates: Collection[str], down_to: int) -> list[Between]:
    """Take plain through stations out of the graph, those on the shortest sections first."""
    removed = []
    waiting = [
        (graph.degree(station, "weight"), station) for station in candidates if graph.degree(station) == 2
    ]
    heapq.heapify(waiting)
    while waiting and len(graph) > down_to:
        listed_s, station = heapq.heappop(waiting)
        (before, first), (after, second) = sorted(graph[station].items())
        total_s = first["weight"] + second["weight"]
        if total_s > listed_s:  # A neighbour has been taken out since.
            heapq.heappush(waiting, (total_s, station))
        # A loop keeps four stations, or its two sides would be drawn on top of each other.
        elif not graph.has_edge(before, after) and graph[before].keys() & graph[after].keys() == {station}:
            graph.remove_node(station)
            graph.add_edge(before, after, weight=total_s)
            removed.append(Between(station, before, after, first["weight"] / total_s))
    return removed


def _restore(points: dict[str, Point], removed: list[Between]) -> dict[str, Point]:
    for station, before, after, share in reversed(removed):
        if before in points and after in points:
            (x, y), (next_x, next_y) = points[before], points[after]
            points[station] = (x + share * (next_x - x), y + share * (next_y - y))
    return points
