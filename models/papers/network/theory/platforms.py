"""Fixed platforms: each class keeps to one track of a station."""

from collections.abc import Sequence

from knockon._models.errors import ModelError
from knockon._models.papers.network.theory.layout import Station
from knockon._models.papers.network.theory.queues import is_overloaded
from knockon._models.papers.network.theory.traffic import Stream


def platform_shares(station: Station, traffic: Sequence[Stream]) -> dict[int, list[float]]:
    """For each stream that calls, by its position, the share of its trains on each track.

    A class without a track of its own gets the emptiest one, the busiest class first. Trains of
    no class are spread evenly.
    """
    calling = {n: s for n, s in enumerate(traffic) if s.rate and station.name in s.route}
    loads, shares = [0.0] * station.tracks, {}
    in_turn = sorted(calling.items(), key=lambda s: (station.name not in s[1].platforms, -s[1].rate))
    for number, stream in in_turn:
        track = stream.platforms.get(station.name, loads.index(min(loads)) + 1) - 1
        own = [float(other == track) for other in range(station.tracks)]
        shares[number] = own if stream.name else [1 / station.tracks] * station.tracks
        offered = stream.rate * stream.route.count(station.name) * station.occupation_min
        loads = [load + share * offered for load, share in zip(loads, shares[number], strict=True)]
    if is_overloaded(max(loads)):
        raise ModelError(
            f"with fixed platforms, track {loads.index(max(loads)) + 1} of {station.name} "
            f"is overloaded (load {max(loads):.2f})"
        )
    return shares
