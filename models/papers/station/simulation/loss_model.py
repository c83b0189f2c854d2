"""The loss model by simulation: a train takes its whole route if that is free, and is lost if not."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import simpy
from numpy.typing import NDArray
from scipy.special import stdtr

from knockon._models.delays.tails import Floats
from knockon._models.papers.station.simulation.traffic import MINUTE, Experiment, Traffic, replications
from knockon._models.papers.station.theory.layout import Station
from knockon._models.stats.replications import estimate, per_train

Process = Generator[simpy.Event, Any, None]

MOST_TRAINS = {"numba": 50_000_000, "simpy": 5_000_000}


def accepted_by_simpy(station: Station, traffic: Traffic) -> NDArray[np.bool_]:
    """For each train, whether it got its route."""
    clock, routes = simpy.Environment(), station.routes
    clearance = round(station.clearance_min * MINUTE)
    held: set[str] = set()
    accepted = []

    def stay(route: frozenset[str], duration: int) -> Process:
        yield clock.timeout(duration)
        held.difference_update(route)

    def arrive() -> Process:
        trains = zip(traffic.arrival.tolist(), traffic.line.tolist(), traffic.handling.tolist(), strict=True)
        for arrival, line, handling in trains:
            yield clock.timeout(arrival - clock.now)
            yield clock.timeout(0)  # Trains that leave at this very moment go first.
            accepted.append(held.isdisjoint(routes[line]))
            if accepted[-1]:
                held.update(routes[line])
                clock.process(stay(routes[line], handling + clearance))

    clock.process(arrive())
    clock.run()
    return np.array(accepted, dtype=bool)


@dataclass(frozen=True)
class Runs:
    """One row per replication and one column per line."""

    acceptance: Floats
    busy: Floats


def simulate_losses(station: Station, experiment: Experiment, rng: np.random.Generator) -> Runs:
    engine, size = _engine(experiment), len(station.lines)
    came, got_in, busy = [], [], []
    for traffic in replications(station, experiment, rng, MOST_TRAINS[experiment.engine]):
        accepted, measured = engine(station, traffic), traffic.arrival >= traffic.start
        leaves = traffic.arrival + traffic.handling + round(station.clearance_min * MINUTE)
        held = leaves.clip(traffic.start, traffic.end) - traffic.arrival.clip(traffic.start, traffic.end)
        came.append(np.bincount(traffic.line, measured, size))
        got_in.append(np.bincount(traffic.line, measured & accepted, size))
        busy.append(np.bincount(traffic.line, held * accepted, size) / (traffic.end - traffic.start))
    return Runs(per_train(np.array(got_in), np.array(came)), np.array(busy))


def against_product_form(station: Station, runs: Runs, acceptance: list[float] | None) -> pl.DataFrame:
    """Per line and quantity: the interval, and Student's test of no difference from the exact value."""
    exact = np.array(acceptance or [np.nan] * len(station.lines))
    tables = []
    for quantity, values, theory in (
        ("acceptance", runs.acceptance, exact),
        ("busy", runs.busy, exact * station.loads),
    ):
        mean, low, high = estimate(values)
        error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
        t = np.abs(mean - theory) / np.where(error > 1e-12, error, np.nan)
        columns = {
            "line": [line.name for line in station.lines],
            "quantity": quantity,
            "exact": theory,
            "simulated": mean,
            "low": low.clip(0),
            "high": high.clip(0, 1),
            "p_value": 2 * stdtr(len(values) - 1, -t),
        }
        tables.append(pl.DataFrame(columns).fill_nan(None))
    return pl.concat(tables)


def _engine(experiment: Experiment) -> Callable[[Station, Traffic], NDArray[np.bool_]]:
    if experiment.engine == "simpy":
        return accepted_by_simpy
    from knockon._models.papers.station.simulation.kernel import accepted_by_numba

    return accepted_by_numba
