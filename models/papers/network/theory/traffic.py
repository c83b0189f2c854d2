"""The streams of trains that load a network. Rates are per minute."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from knockon._models.papers.network.theory.layout import Network


class Stream(NamedTuple):
    name: str | None
    """The class; trains that belong to none have no name and a route of one component."""
    rate: float
    cv: float
    route: list[str]
    platforms: dict[str, int]


def own_or(own: float | None, default: float) -> float:
    return default if own is None else own


def streams(network: Network, factor: float = 1) -> list[Stream]:
    """The classes in their order, then the other trains, all multiplied by the factor."""

    def rate(per_hour: float | None, per_day: float | None = None) -> float:
        return factor * ((per_hour or 0) + (per_day or 0) / network.hours_per_day) / 60

    others = {track.name: rate(track.other_per_hour, track.other_per_day) for track in network.tracks}
    for junction in network.junctions:
        others |= dict(zip(junction.routes, map(rate, junction.other_per_hour), strict=True))
    found = []
    for train in network.classes:
        per_min, cv = rate(train.per_hour, train.per_day), own_or(train.arrival_cv, network.arrival_cv)
        found.append(Stream(train.name, per_min, cv, train.route, train.platforms))
    return found + [Stream(None, n, network.arrival_cv, [name], {}) for name, n in others.items() if n]


def component_rates(traffic: Iterable[Stream]) -> defaultdict[str, float]:
    rates: defaultdict[str, float] = defaultdict(float)
    for stream in traffic:
        for name in stream.route:
            rates[name] += stream.rate
    return rates
