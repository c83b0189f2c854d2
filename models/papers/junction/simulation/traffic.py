"""The trains of one simulated run. They are drawn beforehand, so that both engines can be given the same."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knockon._models.papers.junction.theory.junction import Junction
from knockon._models.papers.junction.theory.times import draw_times


class Traffic(NamedTuple):
    """A's trains in order of arrival, then B's, then C's."""

    first: NDArray[np.int64]
    """Where each approach's trains begin, and lastly their number."""
    arrival: NDArray[np.float64]
    occupation: NDArray[np.float64]
    to_c: NDArray[np.bool_]
    """Counts only for trains from A."""
    tie_breaks: NDArray[np.uint8]
    """One for each start, to break a tie."""


def draw_traffic(junction: Junction, trains: int, rng: np.random.Generator) -> Traffic:
    arrivals = _arrivals(junction, trains, rng)
    occupations = [
        draw_times(junction.shape, minutes, junction.occupation_cv, len(times), rng)
        for minutes, times in zip(junction.occupation_min, arrivals, strict=True)
    ]
    first = np.cumsum([0, *map(len, arrivals)])
    arrival = np.concatenate(arrivals)
    return Traffic(
        first,
        arrival,
        np.concatenate(occupations).clip(1e-14 * arrival.max()),  # Any shorter and the clock would not move.
        rng.random(first[-1]) >= junction.share_to_b,
        rng.integers(2, size=first[-1], dtype=np.uint8),
    )


def _arrivals(junction: Junction, trains: int, rng: np.random.Generator) -> list[NDArray[np.float64]]:
    """The first so many of three independent streams."""
    rates = {approach: rate for approach, rate in enumerate(junction.per_min) if rate}
    streams = [np.empty(0)] * 3
    # Regular streams would otherwise all begin in step.
    clocks = {approach: -rng.random() / rate * (junction.arrival_cv < 1) for approach, rate in rates.items()}
    while sum(np.searchsorted(times, min(clocks.values()), "right") for times in streams) < trains:
        behind = min(clocks, key=clocks.__getitem__)
        size = int(1.03 * trains * rates[behind] / sum(rates.values())) + 10
        times = clocks[behind] + draw_times("cox", 1 / rates[behind], junction.arrival_cv, size, rng).cumsum()
        streams[behind], clocks[behind] = np.append(streams[behind], times[times > 0]), times[-1]
    last = np.partition(np.concatenate(streams), trains - 1)[trains - 1]
    return [times[: np.searchsorted(times, last, "right")] for times in streams]
