"""The loss simulation, compiled. `loss_model.accepted_by_simpy` says what it does."""

import numba
import numpy as np
from numpy.typing import NDArray

from knockon._models.papers.station.simulation.traffic import MINUTE, Traffic
from knockon._models.papers.station.theory.layout import Station

Integers = NDArray[np.int64]


def accepted_by_numba(station: Station, traffic: Traffic) -> NDArray[np.bool_]:
    number = {track: index for index, track in enumerate(station.tracks)}
    tracks = np.array([number[track] for line in station.lines for track in line.route])
    bounds = np.cumsum([0, *(len(line.route) for line in station.lines)])
    clearance = round(station.clearance_min * MINUTE)
    return _accepted(traffic.arrival, traffic.line, traffic.handling, clearance, tracks, bounds)


@numba.njit(cache=True)
def _accepted(
    arrival: Integers, line: Integers, handling: Integers, clearance: int, tracks: Integers, bounds: Integers
) -> NDArray[np.bool_]:
    """A lost train changes nothing, so it is enough to know when each track comes free."""
    free_at = np.zeros(len(tracks), np.int64)
    accepted = np.zeros(len(arrival), np.bool_)
    for train in range(len(arrival)):
        first, last = bounds[line[train]], bounds[line[train] + 1]
        route_free_at = 0
        for place in range(first, last):
            route_free_at = max(route_free_at, free_at[tracks[place]])
        if route_free_at <= arrival[train]:
            accepted[train] = True
            for place in range(first, last):
                free_at[tracks[place]] = arrival[train] + handling[train] + clearance
    return accepted
