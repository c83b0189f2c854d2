"""The station without the loss model's short cuts: trains wait, free the tracks behind them, and leave."""

from collections import defaultdict
from dataclasses import dataclass
from math import ceil

import numpy as np
import polars as pl
import simpy
from pydantic import Field

from knockon._models.delays.tails import Floats
from knockon._models.errors import ModelError
from knockon._models.inputs import Input
from knockon._models.papers.station.simulation.interlocking import Interlocking, Stage
from knockon._models.papers.station.simulation.loss_model import Process
from knockon._models.papers.station.simulation.traffic import MINUTE, Experiment, Traffic, replications
from knockon._models.papers.station.theory.layout import Minutes, Station
from knockon._models.stats.replications import estimate, per_train

USUAL_TRAINS = 100_000
MOST_TRAINS = 2_000_000
OVERLOADED_BACKLOG = 0.02
"""A line with more than this share of its trains still queueing when the runs end is not keeping up."""


class Movements(Input):
    entry_min: Minutes = 1
    """Time to run in over the entry tracks, where a route has any. The default is assumed."""
    exit_min: Minutes = 1
    """Time to run out over the exit tracks. The default is assumed."""
    hours: float | None = Field(default=None, gt=0, le=1e7)
    """Measured length of a run. By default `simulation.hours`, cut to about 100,000 trains in all."""

    def experiment(self, station: Station, general: Experiment) -> Experiment:
        """This mode has no compiled engine, so it cannot be as long as the loss simulation may be."""
        per_hour = sum(line.per_hour for line in station.lines) * general.replications
        hours = self.hours or min(general.hours, ceil(USUAL_TRAINS / per_hour))
        return general.model_copy(update={"hours": hours})


@dataclass(frozen=True)
class Journeys:
    """What became of each train of one replication. Times are in milliseconds."""

    entry_wait: Floats
    exit_wait: Floats
    path: Floats
    held_up: dict[tuple[int, int, Stage], float]


def run_trains(station: Station, movements: Movements, traffic: Traffic) -> Journeys:
    """Run until the last train has left."""
    clock = simpy.Environment()
    signals = Interlocking(clock)
    entry_wait, exit_wait, taken = np.zeros((3, len(traffic.arrival)))
    paths = [line.paths for line in station.lines]
    routes = [tuple(path.tracks for path in ways) for ways in paths]

    def free(tracks: frozenset[str], after_min: float) -> None:
        if tracks:
            clock.timeout(round(after_min * MINUTE)).callbacks.append(lambda _: signals.release(tracks))

    def journey(train: int, line: int, handling: int) -> Process:
        came, is_measured = clock.now, clock.now >= traffic.start
        option = yield signals.request(line, "entry", routes[line], is_measured)
        entry_wait[train], taken[train] = clock.now - came, option
        path = paths[line][option]
        platform = path.platform_tracks
        if entry := path.tracks - platform:
            yield clock.timeout(round(movements.entry_min * MINUTE))
            signals.release(entry)
        yield clock.timeout(handling)
        if way_out := frozenset(path.exit) - platform:
            ready = clock.now
            yield signals.request(line, "exit", (way_out,), is_measured)
            exit_wait[train] = clock.now - ready
        free(platform, station.clearance_min)
        free(way_out, movements.exit_min)

    def arrive() -> Process:
        trains = zip(traffic.arrival.tolist(), traffic.line.tolist(), traffic.handling.tolist(), strict=True)
        for train, (arrival, line, handling) in enumerate(trains):
            yield clock.timeout(arrival - clock.now)
            yield clock.timeout(0)  # Tracks that come free at this very moment do so first.
            clock.process(journey(train, line, handling))

    clock.process(arrive())
    clock.run()
    left = (queue for queue in signals.queues.values() if queue.requests and queue.stage == "exit")
    if stuck := sorted({station.lines[queue.line].name for queue in left}):
        raise ModelError(f"exit: trains of {', '.join(stuck)} stand on each other's way out and never leave")
    return Journeys(entry_wait, exit_wait, taken, signals.held_up)


def simulate_waiting(
    station: Station, movements: Movements, experiment: Experiment, rng: np.random.Generator
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Waiting per line, and who held up whom."""
    totals, names = [], [line.name for line in station.lines]
    held_up: dict[tuple[int, int, Stage], float] = defaultdict(float)
    for traffic in replications(station, movements.experiment(station, experiment), rng, MOST_TRAINS):
        run = run_trains(station, movements, traffic)
        still_waits = traffic.arrival + run.entry_wait > traffic.end
        waits = [run.entry_wait / MINUTE, run.exit_wait / MINUTE]
        counted = np.array([np.ones(len(run.path)), *waits, run.entry_wait > 0, run.path > 0, still_waits])
        measured = traffic.arrival >= traffic.start
        totals.append([np.bincount(traffic.line, measured * c, len(names)) for c in counted])
        for key, time in run.held_up.items():
            held_up[key] += time / MINUTE

    trains, *sums = np.array(totals).swapaxes(0, 1)
    wait, exit_wait, waited, diverted, backlog = (estimate(per_train(total, trains)) for total in sums)
    waiting = {
        "line": names,
        "wait_min": wait.mean,
        "wait_low_min": wait.low.clip(0),
        "wait_high_min": wait.high,
        "waiting_share": waited.mean,
        "alternative_share": diverted.mean,
        "exit_wait_min": exit_wait.mean,
        "overloaded": (backlog.low > 0) & (backlog.mean > OVERLOADED_BACKLOG),
    }
    holdups = pl.DataFrame(
        [
            (names[line], names[holder], stage, minutes / trains[:, line].sum())
            for (line, holder, stage), minutes in sorted(held_up.items())
        ],
        schema={"line": pl.String, "holder": pl.String, "stage": pl.String, "wait_min": pl.Float64},
        orient="row",
    )
    return pl.DataFrame(waiting).fill_nan(None), holdups.sort(-pl.col("wait_min"), maintain_order=True)
