"""The random inputs of a simulation, drawn beforehand so that every engine gets the same trains."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from knockon._models.errors import ModelError
from knockon._models.papers.station.theory.layout import HandlingLaw, Line, Simulation, Station
from knockon._models.stats.options import Engine

# Times are whole milliseconds, so that no engine's rounding can decide a tie.
MINUTE = 60_000
HOUR = 60 * MINUTE
MOST_PHASES = 10


class Experiment(Simulation):
    handling: HandlingLaw = "exponential"
    """Law of the handling times. erlang is a mixture of 1 to 10 phases; empirical needs samples."""
    arrivals: Literal["poisson", "timetabled"] = "poisson"
    """Timetabled trains come at even intervals from their line's offset_min, plus a delay."""
    engine: Engine = "numba"
    """For the loss simulation: `numba` (also written `kernel`), or the far slower `simpy`. Both agree."""


@dataclass(frozen=True)
class Traffic:
    """The trains of one replication, in order of arrival."""

    arrival: NDArray[np.int64]
    line: NDArray[np.int64]
    handling: NDArray[np.int64]
    start: int
    """End of the warm-up."""
    end: int


def replications(
    station: Station, experiment: Experiment, rng: np.random.Generator, most_trains: int
) -> Iterator[Traffic]:
    hours = experiment.warm_up_hours + experiment.hours
    trains = sum(line.per_hour for line in station.lines) * hours * experiment.replications
    if trains > most_trains:
        raise ModelError(
            f"simulation: {trains:,.0f} trains are too many for this engine, which takes {most_trains:,}; "
            "lower hours or replications"
        )
    return (draw(station, experiment, rng) for _ in range(experiment.replications))


def draw(station: Station, experiment: Experiment, rng: np.random.Generator) -> Traffic:
    end_min = 60 * (experiment.warm_up_hours + experiment.hours)
    come = _poisson if experiment.arrivals == "poisson" else _timetabled
    arrivals = [come(line, end_min, rng) for line in station.lines]
    handlings = [
        handling_times(line, experiment.handling, len(times), rng)
        for line, times in zip(station.lines, arrivals, strict=True)
    ]
    arrival, handling = (np.rint(np.concatenate(t) * MINUTE).astype(np.int64) for t in (arrivals, handlings))
    line = np.repeat(np.arange(len(arrivals)), [len(times) for times in arrivals])
    # Trains due at the same moment come in random order, so that no line gains from its place in the file.
    shuffled = rng.permutation(len(arrival))
    order = shuffled[np.argsort(arrival[shuffled], kind="stable")]
    start = round(experiment.warm_up_hours * HOUR)
    return Traffic(
        arrival[order], line[order], handling[order], start, max(start + 1, round(end_min * MINUTE))
    )


def handling_times(line: Line, law: HandlingLaw, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Minutes, with the line's mean under every law."""
    if law == "exponential":
        return rng.exponential(line.handling_min, size)
    if law == "erlang":
        phases = rng.integers(1, MOST_PHASES + 1, size)
        return rng.gamma(phases, line.handling_min / phases)
    if law == "empirical" and any(line.handling_samples_min):
        samples = np.fromiter(line.handling_samples_min, float)
        return rng.choice(samples * line.handling_min / samples.mean(), size)
    return np.full(size, float(line.handling_min))


def _poisson(line: Line, end_min: float, rng: np.random.Generator) -> NDArray[np.float64]:
    return rng.uniform(0, end_min, rng.poisson(line.per_hour * end_min / 60))


def _timetabled(line: Line, end_min: float, rng: np.random.Generator) -> NDArray[np.float64]:
    if line.per_hour == 0:
        return np.zeros(0)
    interval = 60 / line.per_hour
    first = rng.uniform(0, interval) if line.offset_min is None else line.offset_min % interval
    planned = np.arange(first, end_min, interval)
    actual = planned + rng.exponential(line.mean_delay_min, len(planned))
    return actual[actual < end_min]
