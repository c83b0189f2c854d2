"""The way that a train takes between two calls, over the stations where it does not stop."""

import heapq
from collections import Counter, defaultdict
from itertools import pairwise

Hop = tuple[str, str]
Route = tuple[str, ...]

# What a stop adds to a running time by braking and starting.
STOP_LOSS_S = 60
# A hop follows a way over other stations if that way, without its stops, takes at most this factor longer.
SLOWEST_FACTOR = 1.25
# If some train calls at all of those stations, the way may take longer still: by half the hop's time, up to
# this many seconds.
MOST_EXTRA_S = 600


def find_ways(patterns: dict[Route, int], running_s: dict[Hop, float]) -> dict[Hop, Route]:
    """For each hop that runs through other stations, all the stations of its way from end to end.

    A hop is replaced by a way over other hops if that way is quick enough. The stop sequences of real trains
    are tried first, and then the shortest paths. The slowest hops go first, and a replaced hop is removed
    from the network, so that no way contains itself.
    """
    links: dict[str, dict[str, float]] = defaultdict(dict)
    for (here, there), seconds in sorted(running_s.items()):
        links[here][there] = without_stop_s(seconds)
    stopping = _stopping_ways(patterns, links)
    replaced: list[Route] = []

    def replace_hop(way: Route) -> None:
        del links[way[0]][way[-1]], links[way[-1]][way[0]]
        replaced.append(way)

    slowest_first = sorted((hop for hop in running_s if hop[0] < hop[1]), key=lambda h: (-running_s[h], h))
    for hop in slowest_first:
        for way, _ in stopping[hop].most_common():
            seconds = sum(links[here].get(there, float("inf")) for here, there in pairwise(way))
            if seconds <= SLOWEST_FACTOR * running_s[hop] + min(running_s[hop] / 2, MOST_EXTRA_S):
                replace_hop(way)
                break
    for here, there in slowest_first:
        if there in links[here] and (way := _detour(links, here, there, SLOWEST_FACTOR * links[here][there])):
            replace_hop(way)

    ways: dict[Hop, Route] = {}
    for way in reversed(replaced):
        full = _without_loops([way[0], *(name for hop in pairwise(way) for name in ways.get(hop, hop)[1:])])
        if len(full) > 2:
            ways[full[0], full[-1]], ways[full[-1], full[0]] = full, full[::-1]
    return ways


def _stopping_ways(
    patterns: dict[Route, int], links: dict[str, dict[str, float]]
) -> dict[Hop, Counter[Route]]:
    """For each hop, the stop sequences that join its ends by way of other stations, and their runs."""
    stopping: dict[Hop, Counter[Route]] = defaultdict(Counter)
    for stops, runs in patterns.items():
        seen: dict[str, int] = {}
        for last, name in enumerate(stops):
            for first in sorted(seen[other] for other in links[name].keys() & seen.keys()):
                way = stops[first : last + 1]
                if len(set(way)) == len(way) > 2:
                    way = way if way[0] < way[-1] else way[::-1]
                    stopping[way[0], way[-1]][way] += runs
            seen[name] = last
    return stopping


def _detour(links: dict[str, dict[str, float]], start: str, end: str, limit_s: float) -> Route:
    """The quickest way that does not use the direct link, or none within the limit."""
    heap: list[tuple[float, Route]] = [(0.0, (start,))]
    reached = set()
    while heap:
        elapsed, way = heapq.heappop(heap)
        if way[-1] == end:
            return way
        if way[-1] not in reached:
            reached.add(way[-1])
            for name, seconds in links[way[-1]].items():
                if name not in reached and elapsed + seconds <= limit_s and (way[-1], name) != (start, end):
                    heapq.heappush(heap, (elapsed + seconds, (*way, name)))
    return ()


def _without_loops(stations: list[str]) -> Route:
    """Cut out any loop: a through train does not follow the stopping trains into a dead end and out again."""
    way: list[str] = []
    for name in stations:
        way = [*way[: way.index(name)], name] if name in way else [*way, name]
    return tuple(way)


def without_stop_s(seconds: float) -> float:
    """A running time less braking and starting, which are taken to be at most half of it."""
    return max(seconds - STOP_LOSS_S, seconds / 2)
